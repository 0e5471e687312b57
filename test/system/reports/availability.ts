import { beforeAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import type { Api } from "../../support/api.ts";
import { storedResult } from "../../support/srql/rows.ts";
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

const WINDOWS = "/api/maintenance-windows";
const sections = ["availability"];

describe("the availability of a known history", () => {
  const at = (clock: string) => Date.parse(`${iso(RECENT).slice(0, 11)}${clock}Z`);
  const period = { sections, from: iso(at("00:30")), to: iso(at("06:00")) };
  let api: Api;

  // `db` and `web` ran each minute from 00:00 to 06:59, and were OK except for this. Each end is outside its stretch.
  const HISTORY = [
    ["00:10", "00:40", { status: "CRITICAL" }],
    ["02:00", "03:00", { status: "CRITICAL" }],
    ["04:00", "04:20", { status: "WARNING" }],
    ["05:00", "05:12", { status: "UNKNOWN", missed: "no_agent" }],
    ["06:00", "07:00", { status: "CRITICAL" }],
  ] as const;

  // The period, 00:30 to 06:00, has 330 slots.
  //
  // `db` was in maintenance from 02:20 to 02:50 and from 03:45 to 04:15.
  //   maintenance  30 + 30                                         =  60
  //   critical     00:30–00:40, 02:00–02:20, 02:50–03:00: 10+20+10 =  40
  //   warning      04:15–04:20                                     =   5
  //   unknown      05:00–05:12                                     =  12
  //   ok           330 − 60 − 40 − 5 − 12                          = 213
  //   availability (213 + 5) / (213 + 5 + 40) = 218 / 258          = 84.4961…%
  const DB = { check: "db", ok: 213, warning: 5, critical: 40, unknown: 12, maintenance: 60 };
  // `web` had no maintenance.
  //   critical     10 + 60                                         =  70
  //   ok           330 − 70 − 20 − 12                              = 228
  //   availability (228 + 20) / (228 + 20 + 70) = 248 / 318        = 77.9874…%
  const WEB = { check: "web", ok: 228, warning: 20, critical: 70, unknown: 12, maintenance: 0 };
  // Together: (218 + 248) / (258 + 318) = 466 / 576                = 80.9027…%
  const BY_HAND = [
    { ...WEB, availability_percent: expect.closeTo(77.987421, 5) },
    { ...DB, availability_percent: expect.closeTo(84.496124, 5) },
  ];

  beforeAll(async () => {
    api = await world.admin.newTenant("known");
    await api.post("/api/apply", {
      partitions: [{ name: "branch" }],
      checks: [idleCheck("db", { tags: { role: "db" } }), idleCheck("web", { partition: "branch" })],
      maintenance_windows: [
        { name: "disk", starts_at: iso(at("02:20")), duration: "30m", match: "tags.role:db" },
        { name: "nightly", cron: "15 9 * * *", timezone: "Asia/Kolkata", duration: "30m", match: "check:d%" },
        { name: "quiet", starts_at: iso(at("00:00")), duration: "6h", match: "severity:<critical" },
      ],
    });
    await onDatabase(
      `UPDATE maintenance_windows SET updated_at = '${iso(RECENT - DAY)}' WHERE tenant = 'known'`,
    );
    const results = ["db", "web"].flatMap((check_name) =>
      range(7 * 60).map((minute) => {
        const slot = RECENT + minute * MINUTE;
        const found = HISTORY.find(([from, to]) => at(from) <= slot && slot < at(to));
        return storedResult("known", { check_name, slot, rank: 2, ...found?.[2] });
      }),
    );
    await record("results", results);
    // None of these counts: a slot that was probed twice, a confirmation, and another tenant's check of that name.
    await record("results", [
      storedResult("known", { check_name: "db", slot: at("00:50"), status: "CRITICAL", rank: 1 }),
      storedResult("known", {
        check_name: "db",
        slot: at("00:50:30"),
        status: "CRITICAL",
        trigger: "confirm",
      }),
      storedResult("default", { check_name: "db", slot: at("00:51:30"), status: "CRITICAL" }),
    ]);
  });

  test("equals the figure worked out by hand, before and after its hours are rolled up", async () => {
    expect(await (await report(api, period)).rows()).toMatchObject(BY_HAND);
    await rollUpNow();
    const made = await report(api, period);
    expect(await made.rows()).toMatchObject(BY_HAND);
    expect(made.figures).toMatchObject({
      availability_percent: expect.closeTo(80.902778, 5),
      checks: 2,
      checks_with_downtime: 2,
      maintenance: 60,
    });
    expect(await made.html()).toMatch(/80\.902%[^]*<svg[^]*77\.987%[^]*84\.496%/);
    expect(await made.rows("maintenance")).toEqual([
      { window: "disk", match: "tags.role:db", times: 1, duration_seconds: 1800, checks: 1 },
      { window: "nightly", match: "check:d%", times: 1, duration_seconds: 1800, checks: 1 },
    ]);
    expect(made.notes).toEqual([expect.stringMatching(/by rule, severity.* not left out: quiet\.$/)]);
  });

  test.each([
    [{ partition: "branch" }, [WEB]],
    [{ checks: "in:checks tags.role:db" }, [DB]],
    [{ checks: "name:db", partition: "branch" }, []],
  ])("is narrowed by %j", async (scope, rows) => {
    expect(await (await report(api, { ...period, ...scope })).rows()).toMatchObject(rows);
  });

  test("stays as it was when windows are edited, deleted or added, until their past is forgotten", async () => {
    await api.ok("PATCH", `${WINDOWS}/nightly`, { cron: "0 6 * * *", match: "check:web" });
    await api.ok("DELETE", `${WINDOWS}/disk`);
    await api.post("/api/apply?prune=true", {
      maintenance_windows: [{ name: "always", cron: "0 * * * *", duration: "1h" }],
    });
    expect(await (await report(api, period)).rows()).toMatchObject(BY_HAND);

    expect(await api.ok("DELETE", `${WINDOWS}/disk/history`)).toEqual({ forgotten: 1 });
    const rows = await (await report(api, period)).rows();
    expect(rows).toContainEqual(expect.objectContaining({ ...DB, critical: 70, maintenance: 30 }));
  });
});

test("past the retention of single results, availability is rounded to hours and says so", async () => {
  const api = await world.admin.newTenant("long-ago");
  const hours = [{ ok: 60 }, { ok: 40, critical: 20 }, { ok: 54, critical: 6 }, { ok: 60 }];
  await api.post("/api/apply", {
    checks: [idleCheck("db")],
    maintenance_windows: [{ name: "disk", starts_at: iso(LONG_AGO + 70 * MINUTE), duration: "20m" }],
  });
  await world.stored.intoClickHouse(
    "result_hours",
    hours.map((counts, index) => ({
      tenant: "long-ago",
      check_name: "db",
      hour: iso(LONG_AGO + index * HOUR),
      slots: 60,
      ...counts,
    })),
  );
  const between = (from: number, to: number) =>
    report(api, { sections, from: iso(LONG_AGO + from * HOUR), to: iso(LONG_AGO + to * HOUR) });
  const rounded = [expect.stringContaining("Rounded to whole hours")];

  expect(await between(2, 4)).toMatchObject({ figures: { availability_percent: 95 }, notes: [] });
  const touched = await between(0, 4);
  expect(touched).toMatchObject({ figures: { ok: 174, critical: 6, maintenance: 60 }, notes: rounded });
  expect(await touched.html()).toContain("Rounded to whole hours");
  expect(await between(2.5, 3.5)).toMatchObject({ figures: { ok: 60, critical: 0 }, notes: rounded });

  const expired = await report(api, { sections, from: iso(RECENT - 500 * DAY), to: iso(RECENT - 499 * DAY) });
  expect(await expired.html()).toMatch(/No check has a scheduled run[^]*reaches past retention.* 400d/);
});

test("for any windows and period, availability is what counting each slot gives", async () => {
  const api = await world.admin.newTenant("random");
  const SPAN = 12 * HOUR;
  const names = range(8).map((index) => `c${index}`);
  const time = fc.oneof(
    fc.nat(SPAN),
    fc.nat(12).map((hour) => hour * HOUR),
    fc.nat(100).map((slot) => slot * 7 * MINUTE),
  );
  const sample = <T>(of: fc.Arbitrary<T>, numRuns: number) => fc.sample(fc.noBias(of), { seed: 9, numRuns });
  const windows = sample(
    fc.record({
      start: time,
      minutes: fc.integer({ min: 1, max: 130 }),
      of: fc.subarray(names, { minLength: 1, maxLength: 3 }),
    }),
    14,
  );
  const statuses = sample(fc.constantFrom("OK", "WARNING", "CRITICAL", "UNKNOWN"), 8 * 103);
  const slots = statuses.map((status, index) => ({
    status,
    check_name: names[index % 8]!,
    after: (index >> 3) * 7 * MINUTE,
  }));
  await api.post("/api/apply", {
    checks: names.map((name) => idleCheck(name)),
    maintenance_windows: windows.map(({ start, minutes, of }, index) => ({
      name: `w${index}`,
      starts_at: iso(RECENT + start),
      duration: `${minutes}m`,
      match: `check:(${of.join()})`,
    })),
  });
  await record(
    "results",
    slots.map(({ after, ...row }) => storedResult("random", { ...row, slot: RECENT + after })),
  );
  await rollUpNow();

  for (const [from, to] of [
    [0, SPAN],
    ...sample(fc.tuple(fc.nat(SPAN / 3), fc.integer({ min: SPAN / 2, max: SPAN })), 3),
  ] as number[][]) {
    const counted = names.map((check) => ({
      check,
      ok: 0,
      warning: 0,
      critical: 0,
      unknown: 0,
      maintenance: 0,
    }));
    for (const { status, check_name, after } of slots.filter(
      (slot) => from! <= slot.after && slot.after < to!,
    )) {
      const isExcused = windows.some(
        ({ start, minutes, of }) =>
          of.includes(check_name) && start <= after && after < start + minutes * MINUTE,
      );
      counted[names.indexOf(check_name)]![isExcused ? "maintenance" : (status.toLowerCase() as "ok")]++;
    }
    const rows = await (
      await report(api, { sections, from: iso(RECENT + from!), to: iso(RECENT + to!) })
    ).rows();
    expect(rows.toSorted((a, b) => a.check.localeCompare(b.check))).toMatchObject(counted);
    expect(counted.filter(({ maintenance }) => maintenance > 0).length).toBeGreaterThan(3);
  }
});

test("of more checks than one statement takes, the page shows the worst and the CSV has all", async () => {
  const api = await world.admin.newTenant("many");
  const names = range(2100).map((index) => `check-${index}`);
  await api.post("/api/apply", { checks: names.map((name) => idleCheck(name)) });
  const status = (name: string) => (name === "check-999" ? "CRITICAL" : "OK");
  await record(
    "results",
    names.map((check_name) => storedResult("many", { check_name, slot: RECENT, status: status(check_name) })),
  );
  const made = await report(api, { sections });
  const rows = await made.rows();
  expect([rows.length, rows[0]!.check, made.figures.ok]).toEqual([2100, "check-999", 2099]);
  expect(await made.html()).toMatch(/25 of 2,100, worst first[^]*check-999/);
});
