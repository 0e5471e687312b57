import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "@jest/globals";
import type { Api } from "../../support/api.ts";
import { rookery } from "../../support/process.ts";
import { removeDirectory, temporaryDirectory } from "../../support/rookery.ts";
import { storedResult } from "../../support/srql/rows.ts";
import * as world from "./world.ts";
import { RECENT, cleanUps, ended, idleCheck, record, report } from "./world.ts";

describe("asking for a report", () => {
  let api: Api;
  beforeAll(async () => {
    api = await world.admin.newTenant("asking");
    await api.post("/api/apply", {
      partitions: [{ name: "branch" }],
      checks: [idleCheck("db")],
      channels: [
        { name: "hook", type: "webhook", url: "http://127.0.0.1:9/" },
        {
          name: "mail",
          type: "smtp",
          url: "smtp://127.0.0.1:9",
          from: "a@example.com",
          to: ["b@example.com"],
        },
      ],
      reports: [
        { name: "weekly", sections: ["availability"], period: "last_week" },
        { name: "branch", partition: "branch", channels: ["mail"] },
      ],
    });
    await record("results", [storedResult("asking", { check_name: "db", slot: RECENT })]);
  });

  test.each([
    [{ period: "last_fortnight" }, /^period: must be one of today, yesterday/],
    [{ from: "2026-02-30" }, /^from: must be a date or an RFC 3339 time/],
    [{ sections: ["uptime"] }, /^sections\[0\]: .*availability/],
    [{ timezone: "Mars/Olympus" }, /^timezone: must be an IANA time zone/],
    [{ partition: "nowhere" }, /^partition: there is no partition "nowhere"/],
    [{ devices: "hostnme:core" }, /^devices: `hostnme.*hostname/],
    [{ devices: "in:checks" }, /^devices: .*this selection is of devices/],
    [{ checks: "type:tcp limit:5" }, /^checks: `limit:5`.*takes filters only/],
  ])("with %j is refused, saved or not", async (content, error) => {
    const refused = { status: 400, body: { error: expect.stringMatching(error) } };
    expect(await api.send("POST", "/api/report-runs", content)).toMatchObject(refused);
    expect(await api.send("POST", "/api/reports", { name: "bad", ...content })).toMatchObject(refused);
  });

  test.each([
    [{ cron: "0 25 * * *" }, /^cron: has an invalid hour/],
    [{ cron: "0 7 * * *", from: "2024-01-01", to: "2024-01-31" }, /^cron: needs a period that moves on/],
    [{ channels: ["hook"] }, /^channels\[0\]: "hook" is not of type smtp/],
    [{ channels: ["mail", "post"] }, /^channels\[1\]: there is no channel "post"/],
  ])("a schedule with %j is refused", async (spec, error) => {
    expect((await api.send("POST", "/api/reports", { name: "bad", ...spec })).body.error).toMatch(error);
  });

  test("keeps its channel and partition from being deleted", async () => {
    for (const path of ["/api/channels/mail", "/api/partitions/branch"])
      expect((await api.send("DELETE", path)).body.error).toContain("still used by report");
  });

  test("takes the permission to read each section, as does reading a run", async () => {
    const narrow = await api.newKey("operator", {
      name: "narrow",
      scopes: ["reports:read", "reports:write", "checks:read"],
    });
    const all = await report(api, {});
    const own = await report(narrow, { sections: ["availability"] });
    expect((await narrow.list("/api/report-runs")).map(({ id }) => id)).toEqual([own.run.id]);
    const refusals = await Promise.all([
      narrow.send("POST", "/api/report-runs", { sections: ["top_talkers"] }),
      narrow.send("POST", "/api/reports", { name: "flows", sections: ["top_talkers"] }),
      narrow.send("POST", "/api/reports/branch/run", {}),
      ...["", "/html", "/csv"].map((file) => narrow.send("GET", `/api/report-runs/${all.run.id}${file}`)),
    ]);
    for (const { body } of refusals) expect(body.error).toContain("flows:read");
    const selecting = await narrow.send("POST", "/api/report-runs", {
      sections: ["availability"],
      devices: "ip:127.0.0.2",
    });
    expect(selecting.body.error).toContain("devices:read");
    const viewer = await api.newKey("viewer");
    expect((await viewer.send("POST", "/api/reports/branch/run", { send: true })).body.error).toContain(
      "reports:write",
    );
  });

  test("gives a page that may load and run nothing, and tables by name", async () => {
    const asked = await api.post("/api/reports/weekly/run", { from: "2024-03-31", to: "2024-03-31" });
    expect(asked).toMatchObject({
      report: "weekly",
      from: "2024-03-31T00:00:00.000Z",
      to: "2024-04-01T00:00:00.000Z",
    });
    const path = `/api/report-runs/${(await ended(api, asked.id)).id}`;
    const page = await api.send("GET", `${path}/html`);
    expect(page.headers.get("content-security-policy")).toMatch(
      /^default-src 'none'; style-src 'unsafe-inline';.*sandbox/,
    );
    const csv = await api.send("GET", `${path}/csv?table=maintenance`);
    expect(csv.headers.get("content-disposition")).toBe(
      'attachment; filename="weekly-2024-03-31-maintenance.csv"',
    );
    expect((await api.send("GET", `${path}/csv?table=alerts`)).body.error).toContain(
      "it has availability, maintenance",
    );
    expect((await api.get("/api/reports/weekly")).last_run).toMatchObject({
      id: asked.id,
      status: "completed",
    });
    await api.ok("DELETE", "/api/reports/weekly");
    expect(await api.get(`${path}/html`)).toBe(page.body);
  });

  test("works from the command line", async () => {
    const directory = await temporaryDirectory();
    cleanUps.push(() => removeDirectory(directory));
    const env = { ROOKERY_URL: api.url, ROOKERY_API_KEY: api.headers.authorization!.slice("Bearer ".length) };
    const [csv, html, mixed] = await Promise.all([
      rookery(["report", "--sections", "availability,alerts", "--checks", "name:db", "--format", "csv"], env),
      rookery(["report", "branch", "--period", "yesterday", "-o", join(directory, "page.html")], env),
      rookery(["report", "branch", "--partition", "default"], env),
    ]);
    expect(csv.stdout).toMatch(/^check,type,.*\r\ndb,tcp,127.0.0.1:9,default,,100,1,0,0,0,0\r\n$/);
    expect(html).toMatchObject({ code: 0, stdout: "" });
    expect(await readFile(join(directory, "page.html"), "utf8")).toContain("<h1>branch</h1>");
    expect(mixed.stderr).toContain("--partition is set by the saved report");
  });
});
