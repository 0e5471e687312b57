import { expect, test } from "@jest/globals";
import { z } from "zod";
import { range } from "../../../shared/collections.ts";
import { recordedChange } from "../../../shared/events/event.ts";
import { toOcsf } from "../../../shared/events/ocsf.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { publishEvents } from "../../../shared/events/stream.ts";
import { startTcpTarget } from "../../support/tcp-target.ts";
import { waitFor } from "../../support/wait.ts";
import {
  change,
  eventually,
  inbox,
  newTenant,
  parts,
  record,
  rows,
  statesBecome,
  target,
  tenants,
  up,
} from "./world.ts";

const NOW = Date.now();

test.concurrent(
  "events are stored in order as OCSF, whatever their text holds, and only if their transaction commits",
  async () => {
    const api = await newTenant("stored");
    const undone = parts.db.asSystem(async (tx) => {
      await recordEvents(tx, [change("stored", { name: "undone" })]);
      throw new Error("undo");
    });
    await expect(undone).rejects.toThrow("undo");
    await record("stored", [
      { check: "x", partition: "default", previous: "OK", message: "a\0b \ud800 'é'", details: { n: 1 } },
      { subject: "alert", name: "id-1", state: "resolved", details: { title: "x is down" } },
      ...range(2500).map((index) => ({ subject: "device", name: `d${index}`, state: "created" })),
    ]);

    await waitFor("them all", async () => (await rows(api, "in:events stats:count() as n"))[0].n === 2502);
    expect(await rows(api, "in:events sort:time:asc limit:3")).toMatchObject([
      {
        type_uid: 99,
        severity_id: 5,
        status: "Failure",
        message: "a\0b \uFFFD 'é'",
        check: "x",
        previous_state: "OK",
        unmapped: { n: 1 },
        metadata: { version: "1.3.0", product: { name: "Rookery" } },
      },
      { class_uid: 2004, category_uid: 2, type_uid: 200403, activity_name: "Close", status_id: 4 },
      { class_uid: 5001, name: "d0", device: { uid: "d0" } },
    ]);
  },
);

test.concurrent("events count once when a relay sends them again", async () => {
  const api = await newTenant("twice");
  const event = (id: string) =>
    toOcsf(change("twice", { id: `00000000-0000-7000-8000-00000000000${id}`, time: NOW }));
  await publishEvents(parts.bus, "twice", [event("1")]);
  await waitFor("the first", async () => (await rows(api, "in:events")).length > 0);
  await publishEvents(parts.bus, "twice", [event("1"), event("2")]);
  await waitFor("the second", async () => (await rows(api, `in:events id:${event("2").id}`)).length > 0);
  expect(await rows(api, "in:events")).toHaveLength(2);
});

test.concurrent(
  "each edit of the configuration is one event, and a write that changes nothing is none",
  async () => {
    const api = await newTenant("configured");
    const document = (description: string) => ({
      partitions: [{ name: "branch", description }],
      credentials: [{ name: "hidden", type: "token", token: description }],
      devices: [{ ip: "127.0.0.2", hostname: description }],
      checks: [target.check("db", { paused: true })],
    });
    for (const description of ["one", "one", "two"]) await api.post("/api/apply", document(description));
    await api.post("/api/apply?dry_run=true", document("three"));
    for (const severity of ["info", "info"])
      await api.ok("PATCH", "/api/alert-rules/check-down", { severity });
    await api.post("/api/apply?prune=true", { checks: [] });
    await api.ok("DELETE", "/api/partitions/branch");

    await eventually("the events", async () => {
      const events = await rows(api, "in:events sort:time:asc");
      expect(
        events.map((each) => `${each.type_uid} ${each.entity?.type ?? each.log_name} ${each.state}`),
      ).toEqual([
        "300401 partition created",
        "500101 device created",
        "300401 check created",
        "300403 partition updated",
        "500101 device updated",
        "300403 alert_rule updated",
        "300404 check deleted",
        "300404 partition deleted",
      ]);
    });
  },
);

test.concurrent("a channel that cannot deliver is an event, and so is its recovery", async () => {
  const api = await newTenant("undelivered");
  const gone = await startTcpTarget();
  await gone.close();
  await api.post("/api/apply", {
    channels: [{ name: "ops", type: "webhook", url: `http://127.0.0.1:${gone.port}/`, default: true }],
    checks: [target.check("a", { paused: true })],
    alert_rules: [{ name: "any", type: "query", query: "in:checks" }],
  });
  await statesBecome(api, "log_name:channel", ["failing"]);
  await api.ok("PATCH", "/api/channels/ops", { url: inbox.channel("undelivered").url });
  await statesBecome(api, "log_name:channel", ["failing", "ok"]);
});

test.concurrent("the end of a scheduled report is an event", async () => {
  const api = await newTenant("reported");
  await api.post("/api/reports", { name: "often", sections: ["alerts"], cron: "* * * * * *" });
  const query = "in:events log_name:report name:often state:completed";
  await waitFor("a run", async () => (await rows(api, query)).length > 0);
  await api.ok("DELETE", "/api/reports/often");
});

// What OCSF 1.3.0 requires of the classes in use, written apart from the code that builds them.
const name = z.string().min(1);
const ofClass = (uid: number, category: number, activities: number[], statuses: number[], required = {}) =>
  z.object({
    class_uid: z.literal(uid),
    category_uid: z.literal(category),
    activity_id: z.literal([...activities, 99]),
    activity_name: name,
    type_uid: z.int(),
    severity_id: z.literal([1, 2, 3, 4, 5, 6]),
    status_id: z.literal(statuses),
    time: z.iso.datetime(),
    metadata: z.object({ version: z.literal("1.3.0"), product: z.object({ name, vendor_name: name }) }),
    ...required,
  });
const OUTCOMES = [0, 1, 2];
const validEvent = z
  .discriminatedUnion("class_uid", [
    ofClass(0, 0, [], OUTCOMES),
    ofClass(2004, 2, [1, 2, 3], [1, 2, 3, 4], { finding_info: z.object({ uid: name, title: z.string() }) }),
    ofClass(3004, 3, [1, 2, 3, 4, 6, 9, 10, 11], OUTCOMES, { entity: z.object({ name, type: name }) }),
    ofClass(5001, 5, [1, 2], OUTCOMES, { device: z.object({ type_id: z.int(), uid: name }) }),
    ofClass(6002, 6, [1, 2, 3, 4], OUTCOMES, { app: z.object({ name, vendor_name: name }) }),
  ])
  .refine((event) => event.type_uid === event.class_uid * 100 + event.activity_id);

// Not concurrent, so that it sees what all the others have caused.
test("there are events of every subject, and each is valid OCSF", async () => {
  // These take a network to cause, which the tests of SNMP, discovery, integrations, flows, logs and plugins have.
  const ofNetwork = [
    { subject: "discovery", state: "completed" },
    { subject: "interface", state: "down" },
    { subject: "integration", state: "completed", name: "ipam" },
    { subject: "virtualization", state: "migrated", name: "web" },
    { subject: "collector", state: "dropping", name: "flows", agent: "edge" },
    { subject: "log", state: "matched", name: "link-down" },
    { subject: "plugin", state: "OK", name: "disk" },
    { subject: "endpoint", state: "appeared", name: "00:00:5e:00:53:01" },
  ];
  const api = await newTenant("network");
  await record("network", ofNetwork);
  await statesBecome(api, "log_name:endpoint", ["appeared"]);

  const events = (
    await Promise.all([...tenants.values()].map((api) => rows(api, "in:events limit:10000")))
  ).flat();
  expect(events.filter((event) => !validEvent.safeParse(event).success)).toEqual([]);
  expect(new Set(events.map(({ log_name }) => log_name))).toEqual(
    new Set(recordedChange.shape.subject.options),
  );
  expect((await rows(up.api, "in:events log_name:cluster sort:time:asc"))[0]).toMatchObject({
    state: "joined",
    type_uid: 600203,
    unmapped: { kind: "node" },
  });
});
