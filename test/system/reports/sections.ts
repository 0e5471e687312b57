import { beforeAll, describe, expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import type { Api } from "../../support/api.ts";
import { storedEvent } from "../../support/srql/rows.ts";
import { waitFor } from "../../support/wait.ts";
import * as world from "./world.ts";
import {
  DAY,
  HOUR,
  LONG_AGO,
  MINUTE,
  RECENT,
  idleCheck,
  iso,
  onDatabase,
  record,
  report,
  rollUpNow,
} from "./world.ts";

const tenant = "site";
const HOSTILE = `=cmd|' /C calc'!A0 <img src=x onerror="alert(1)">\u202e`;
const day = { from: iso(RECENT), to: iso(RECENT + DAY) };

describe("a site's", () => {
  let api: Api;
  let core: string;
  let edge: string;

  beforeAll(async () => {
    api = await world.admin.newTenant(tenant);
    await api.post("/api/apply", {
      partitions: [{ name: "branch" }],
      devices: [
        { ip: "127.0.0.2", hostname: "core-1", tags: { role: "core" } },
        { ip: "127.0.0.3", hostname: "edge-1", partition: "branch" },
      ],
      checks: [idleCheck("db")],
    });
    [core, edge] = [(await api.get("/api/devices/core-1")).uid, (await api.get("/api/devices/edge-1")).uid];
  });

  test("busiest interfaces have the 95th percentile of their five-minute means, as a share of their speed", async () => {
    const ports = [
      { device_uid: core, interface_uid: "te1", speed: 1e10, if_alias: HOSTILE, scale: 1e7 },
      { device_uid: edge, interface_uid: "wan", speed: 1e8, if_alias: "uplink", scale: 9e5 },
    ];
    await world.stored.intoPostgres(
      "interfaces",
      ports.map(({ device_uid, interface_uid, if_alias }) => ({
        tenant,
        device_uid,
        interface_uid,
        if_alias,
        if_index: 1,
      })),
    );
    for (const { device_uid, speed } of ports) {
      await onDatabase(`
        INSERT INTO device_readings VALUES ('${device_uid}', '${tenant}', now(), now() + interval '1 hour', 60, 1, 1,
          '{1}', '{1}', '{1}', '{${speed}}', '{0}', '{0}', '{0}', '{0}')`);
    }
    // 100 spans of five minutes have the means 1 to 100, in a scrambled order, each from two polls at ±0.5. Without the
    // highest five, the highest is 95. A third poll in each is a gap.
    const samples = ports.flatMap(({ device_uid, interface_uid, scale }) =>
      range(100).flatMap((span) =>
        [-0.5, 0.5, NaN].map((offset, poll) => ({
          tenant,
          device_uid,
          interface_uid,
          slot: iso(RECENT + span * 5 * MINUTE + poll * MINUTE),
          in_bps: String((((span * 37) % 100) + 1 + offset) * scale),
          out_bps: 1000,
        })),
      ),
    );
    await record("interface_samples", samples);
    const asked = { ...day, sections: ["busiest_interfaces"] };
    const wanted = [
      { device: "edge-1", interface: "wan", p95_percent: 85.5, in_p95_bps: 95 * 9e5, out_p95_bps: 1000 },
      { device: "core-1", p95_percent: 9.5, in_p95_bps: 95e7, in_mean_bps: 50.5e7, in_peak_bps: 100.5e7 },
    ];
    expect(await (await report(api, asked)).rows()).toMatchObject(wanted);
    await rollUpNow();
    const made = await report(api, asked);
    expect(await made.rows()).toMatchObject(wanted);
    expect(made).toMatchObject({
      figures: { interfaces: 2, highest_p95_percent: 85.5, above_80_percent: 1 },
      notes: [],
    });
    expect(await (await report(api, { ...asked, devices: "tags.role:core" })).rows()).toMatchObject([
      wanted[1]!,
    ]);
    expect(await (await report(api, { ...asked, partition: "branch" })).rows()).toMatchObject([wanted[0]!]);

    // What a device said stays text.
    expect(await made.csv()).toContain(`"'=cmd|`);
    const html = await made.html();
    expect(html).toContain("&#60;img src=x onerror=&#34;alert(1)&#34;&#62;</div>");
    expect(html).not.toMatch(/<img|<script|\u202e|https?:/);
  });

  test("interfaces have hourly means where single polls are gone, and the report says so", async () => {
    const hours = range(20).map((hour) => ({ hour: iso(LONG_AGO + hour * HOUR), in_bps: (hour + 1) * 1e6 }));
    await world.stored.intoClickHouse(
      "interface_hours",
      hours.map((each) => ({
        tenant,
        device_uid: edge,
        interface_uid: "wan",
        samples: 60,
        in_peak_bps: 5e7,
        ...each,
      })),
    );
    const made = await report(api, {
      sections: ["busiest_interfaces"],
      from: iso(LONG_AGO),
      to: iso(LONG_AGO + DAY),
    });
    expect(await made.rows()).toMatchObject([{ in_p95_bps: 19e6, in_mean_bps: 10.5e6, in_peak_bps: 5e7 }]);
    expect(made.notes).toEqual([expect.stringContaining("Hourly means hide short bursts")]);
  });

  test("top talkers add up the flows of the period, scaled by their sampling rates", async () => {
    const flow = (minute: number, src: string, bytes: number, more: object = {}) => ({
      tenant,
      time: iso(RECENT + minute * MINUTE),
      row: minute,
      partition: "default",
      exporter_uid: core,
      src_ip: src,
      dst_ip: "::ffff:192.0.2.9",
      app: "https",
      sampling_rate: 10,
      packets: 1,
      bytes,
      ...more,
    });
    await world.stored.intoClickHouse("flows", [
      flow(1, "::ffff:192.0.2.1", 7777),
      flow(2, "::ffff:192.0.2.1", 100, { src_hostname: "db-1" }),
      flow(90, "::ffff:192.0.2.1", 500),
      flow(100, "2001:db8::1", 300, { app: "dns" }),
      flow(110, "::ffff:192.0.2.1", 100, { partition: "branch", exporter_uid: edge }),
      flow(180, "::ffff:192.0.2.1", 7777),
    ]);
    await world.stored.rollUpFlows(tenant);
    const asked = { sections: ["top_talkers"], from: iso(RECENT + 2 * MINUTE), to: iso(RECENT + 3 * HOUR) };
    const made = await report(api, asked);
    expect(made).toMatchObject({ figures: { bytes: 10_000, packets: 40 }, notes: [] });
    expect(await made.rows("sources")).toEqual([
      {
        address: "192.0.2.1",
        hostname: "db-1",
        partition: "default",
        bytes: 6000,
        packets: 20,
        share_percent: 60,
      },
      {
        address: "2001:db8::1",
        hostname: "",
        partition: "default",
        bytes: 3000,
        packets: 10,
        share_percent: 30,
      },
      {
        address: "192.0.2.1",
        hostname: "",
        partition: "branch",
        bytes: 1000,
        packets: 10,
        share_percent: 10,
      },
    ]);
    expect(await made.rows("destinations")).toMatchObject([
      { address: "192.0.2.9", bytes: 9000 },
      { bytes: 1000 },
    ]);
    expect(await made.rows("applications")).toMatchObject([
      { application: "https", bytes: 7000 },
      { application: "dns" },
    ]);
    const bytesOf = async (scope: object) => (await report(api, { ...asked, ...scope })).figures.bytes;
    expect(await bytesOf({ devices: "tags.role:core" })).toBe(9000);
    expect(await bytesOf({ partition: "branch" })).toBe(1000);
    expect(await bytesOf({ devices: "hostname:none" })).toBe(0);

    const sums = { tenant, time: iso(LONG_AGO + 5 * MINUTE), weight: 1, bytes_out: 42 };
    await world.stored.intoClickHouse("flow_traffic_minutes", [sums]);
    expect(
      await report(api, { ...asked, from: iso(LONG_AGO + 7 * MINUTE), to: iso(LONG_AGO + HOUR) }),
    ).toMatchObject({
      figures: { bytes: 42 },
      notes: [expect.stringContaining("rounded down to five minutes")],
    });
  });

  test("alerts are those that were open in the period, as they stood at its end", async () => {
    const time = (hours: number | null) => (hours === null ? null : iso(RECENT + hours * HOUR));
    const alert = (title: string, fired: number | null, resolved: number | null, more: object = {}) => ({
      id: crypto.randomUUID(),
      tenant,
      title,
      condition_key: title,
      rule: "down",
      source_type: "check_status",
      status: "resolved",
      severity: "critical",
      description: "",
      labels: { partition: "default" },
      flapping: false,
      triggered_at: time(fired ?? 1),
      fired_at: time(fired),
      acknowledged_at: null,
      resolved_at: time(resolved),
      escalation_level: 0,
      notification_count: 0,
      history: [],
      updated_at: time(0),
      ...more,
    });
    await world.stored.intoPostgres("alerts", [
      alert("before", -3, -1),
      alert("into", -2, 1, { labels: { check: "db", partition: "default" } }),
      alert("within", 5, 7, { acknowledged_at: time(5.25), rule: "slow", severity: "warning" }),
      alert("out of", 20, 30, {
        acknowledged_at: time(25),
        labels: { device_uid: edge, partition: "branch" },
      }),
      alert("after", 24, 26),
      alert("muted", null, 2),
    ]);
    const asked = { ...day, sections: ["alerts"] };
    const made = await report(api, asked);
    expect(made.figures).toEqual({
      alerts: 3,
      critical: 2,
      open_at_end: 1,
      median_seconds_to_acknowledge: 900,
      median_seconds_to_resolve: 2.5 * 3600,
    });
    expect(await made.rows()).toMatchObject([
      { title: "out of", open_seconds: 4 * 3600, resolved_at: "", acknowledged_at: "" },
      { title: "within", open_seconds: 2 * 3600 },
      { title: "into", open_seconds: 3600 },
    ]);
    expect(await made.rows("alerts_by_rule")).toEqual([
      { rule: "down", alerts: 2, open_seconds: 5 * 3600 },
      { rule: "slow", alerts: 1, open_seconds: 2 * 3600 },
    ]);
    const titlesOf = async (scope: object) =>
      (await (await report(api, { ...asked, ...scope })).rows()).map(({ title }: any) => title);
    expect(await titlesOf({ checks: "type:tcp" })).toEqual(["into"]);
    expect(await titlesOf({ devices: "hostname:edge-1" })).toEqual(["out of"]);
    expect(await titlesOf({ partition: "default" })).toEqual(["within", "into"]);
  });

  test("inventory changes list what was added, changed and deleted, also of a device that is gone", async () => {
    await api.ok("PATCH", "/api/devices/core-1", { model: "X1" });
    await api.ok("DELETE", "/api/devices/core-1");
    await world.stored.intoClickHouse("events", [
      storedEvent(tenant, {
        time: Date.now() - MINUTE,
        log_name: "device",
        state: "unavailable",
        device_uid: core,
      }),
    ]);
    const deleted = { query: "in:events log_name:device state:deleted" };
    await waitFor("the events", async () => (await api.post("/api/query", deleted)).results.length > 0);
    const asked = { sections: ["inventory_changes"], period: "last_1d" };
    expect((await report(api, asked)).figures).toEqual({ added: 2, removed: 1, changed: 1 });
    expect(await (await report(api, { ...asked, devices: "tags.role:core" })).rows()).toMatchObject([
      { kind: "device", change: "deleted" },
      { change: "updated", fields: "model", message: "device core-1 (127.0.0.2) was changed" },
      { change: "created" },
    ]);
  });

  test("data is in no report of another tenant", async () => {
    const made = await report(await world.admin.newTenant("elsewhere"), { period: "last_60d" });
    const tables = made.run.sections.flatMap((section: any) => section.tables);
    expect(tables.map(({ rows }: any) => rows)).toEqual(Array(9).fill(0));
  });
});
