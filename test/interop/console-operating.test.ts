import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "@jest/globals";
import { readFile } from "node:fs/promises";
import { parse } from "csv-parse/sync";
import type { Browser, Locator, Page } from "playwright-core";
import type { Api } from "../support/api.ts";
import { fill, launchChromium, newVisit, press, rowsIn, submit } from "../support/browser.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";
import { startInbox, type Inbox } from "../support/webhook-inbox.ts";
import { testAssistantPages } from "./console/assistant.ts";
import { testReportPages } from "./console/reports.ts";

const PASSWORD = "a long enough password";
const DEVICES = [
  { ip: "127.0.5.1", hostname: "core-1", type: "Router", tags: { role: "core" } },
  { ip: "127.0.5.2", hostname: "core-2", type: "Router", tags: { role: "core" } },
  { ip: "127.0.5.3", hostname: "edge-1", type: "Switch", tags: { role: "edge" } },
];

let rookery: Up;
let browser: Browser;
let inbox: Inbox;
let page: Page;
let faults: readonly string[];

const rowsOf = (table: string): Locator => rowsIn(page, table);
const inUrl = (name: string) => new URL(page.url()).searchParams.get(name);
const shows = (locator: Locator, texts: string[]) =>
  waitFor(texts.join(), async () => (expect(await locator.allInnerTexts()).toEqual(texts), true));

/** Applies a document in a tenant, and opens a page there. Only the tenant `default` has an agent. */
async function visit(tenant: string, path: string, document: object = {}, role = "admin"): Promise<Api> {
  const api = tenant === "default" ? rookery.api : await rookery.api.newTenant(tenant);
  await api.post("/api/apply", document);
  const user = { username: `the-${role}`, password: PASSWORD };
  await api.post("/api/users", { ...user, role });
  await page.request.post("/api/session", { data: { ...user, tenant }, failOnStatusCode: true });
  await page.goto(path);
  return api;
}

beforeAll(async () => {
  [rookery, browser, inbox] = await Promise.all([
    startUp([], { ROOKERY_EGRESS_ALLOW: "127.0.0.1/32" }),
    launchChromium(),
    startInbox(),
  ]);
});

afterAll(async () => {
  await browser?.close();
  await rookery?.stop();
  inbox?.close();
});

beforeEach(async () => {
  ({ page, faults } = await newVisit(browser, rookery.url));
});

afterEach(async () => {
  await page.close();
  expect(faults).toEqual([]);
});

test("a list's bar completes by keyboard, keeps its query in the address, and marks a wrong token", async () => {
  await visit("bar", "/devices", { devices: DEVICES });
  const bar = page.getByRole("combobox", { name: "Query devices" });
  const offers = page.getByRole("listbox").getByRole("option").locator("code");
  const { keyboard } = page;

  await bar.pressSequentially("tags.r");
  await shows(offers, ["tags.role:"]);
  await keyboard.press("Tab");
  await shows(offers, ["core", "edge"]);
  for (const key of ["ArrowDown", "ArrowDown", "Enter", "Enter"]) await keyboard.press(key);
  await shows(rowsOf("Devices").getByRole("link"), ["edge-1"]);
  expect(inUrl("q")).toBe("tags.role:edge");

  await page.reload();
  await shows(rowsOf("Devices").getByRole("link"), ["edge-1"]);
  expect(await bar.inputValue()).toBe("tags.role:edge");

  await bar.fill("type:Router hostnme:core-1");
  await shows(page.locator("mark"), ["hostnme"]);
  await page.getByText("at column 13: no such field; did you mean hostname?").waitFor();
  await keyboard.press("Enter");
  await page.getByText("hostnme: no such field; did you mean hostname?").waitFor();

  await bar.fill("stats:count() as n by type");
  await keyboard.press("Enter");
  await shows(rowsOf("Devices as bars").locator("th, td"), ["Router", "2", "Switch", "1"]);
});

test("each list runs the example in its bar, and shows its own rows under a query", async () => {
  const api = await visit("lists", "/", {
    devices: DEVICES,
    checks: [{ name: "idle", type: "tcp", host: "127.0.5.1", port: 9, paused: true }],
    channels: [inbox.channel("lists")],
    credentials: [{ name: "secret", type: "token", token: "t" }],
    saved_queries: [{ name: "all", query: "in:devices" }],
    maintenance_windows: [{ name: "nightly", match: "rule:none", cron: "0 2 * * *", duration: "1h" }],
  });
  await api.post("/api/channels/ops/test");
  await api.post("/api/silences", { match: "partition:default", duration: "1h" });
  await api.post("/api/edge-packages", { name: "branch-1", partition: "default" });
  const pages = {
    Checks: ["Checks"],
    Devices: ["Devices"],
    Agents: ["Edge packages"],
    Dashboard: ["Saved queries"],
    Events: ["Events"],
    "Alert rules": ["Rules"],
    Channels: ["Channels", "Delivery log"],
    Maintenance: ["Windows", "Silences"],
    Partitions: ["Partitions"],
    Credentials: ["Credentials"],
    Users: ["Users"],
    "API keys": ["API keys"],
    "Audit log": ["Audit log"],
  };
  for (const [name, lists] of Object.entries(pages)) {
    await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name }).click();
    for (const list of lists) {
      const bar = page.getByRole("combobox", { name: `Query ${list}` });
      const headers = page.getByRole("table", { name: list, exact: true }).getByRole("columnheader");
      await headers.first().waitFor();
      const own = await headers.allInnerTexts();
      const example = (await bar.getAttribute("placeholder"))!.replace("Query, such as ", "");
      for (const query of [example, "limit:1"]) {
        const answered = page.waitForResponse(
          (each) => each.url().endsWith("/api/query") && each.request().postDataJSON().query.endsWith(query),
        );
        await bar.fill(query);
        await page.keyboard.press("Enter");
        expect(await (await answered).json()).toMatchObject({ warnings: [] });
      }
      await shows(headers, own);
      await waitFor(`one row of ${list}`, async () => (await rowsOf(list).count()) === 1);
    }
  }
});

test("Explore sorts a table, draws a chart, exports text as text, and pins to the dashboard", async () => {
  const formula = { ip: "127.0.5.4", hostname: "=1+1", type: "Switch" };
  await visit("explore", "/explore", { devices: [...DEVICES, formula] });
  const bar = page.getByRole("combobox", { name: "Query", exact: true });
  const run = (query: string) => bar.fill(query).then(() => bar.press("Enter"));

  await run("in:devices sort:ip:asc");
  await press(page, "ip");
  await shows(rowsOf("Result").locator("td:first-child"), ["=1+1", "edge-1", "core-2", "core-1"]);
  expect(inUrl("q")).toBe("in:devices sort:ip:desc");
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Export CSV")]);
  const rows = parse<any>(await readFile(await download.path()), { columns: true, bom: true });
  expect(download.suggestedFilename()).toBe("devices.csv");
  expect(rows.map(({ hostname }) => hostname)).toEqual(["'=1+1", "edge-1", "core-2", "core-1"]);

  await run("in:audit time:last_1h bucket:1s agg:count");
  await page.getByRole("img", { name: "Result over time" }).locator("canvas").waitFor();
  await page.goBack();
  await rowsOf("Result").getByRole("link", { name: "edge-1" }).waitFor();

  await run("in:devices has:tags.role stats:count() as devices by tags.role");
  await rowsOf("Result as bars").first().waitFor();
  await press(page, "Save query");
  await fill(page, { Name: "Roles" });
  await page.getByLabel("Pin to the dashboard").check();
  await submit(page, "Save");
  await page.getByRole("link", { name: "Dashboard" }).click();
  await shows(rowsOf("Roles as bars").locator("th, td"), ["core", "2", "edge", "1"]);
  await page.getByRole("region", { name: "Roles" }).getByRole("button", { name: "Unpin" }).click();
  await page.getByRole("heading", { name: "Nothing is pinned yet" }).waitFor();
});

test("an import names bad lines and changes nothing until asked; its devices are edited and checked", async () => {
  const api = await visit("import", "/devices", { partitions: [{ name: "branch" }] });
  const choose = (text: string) =>
    page
      .getByLabel("File", { exact: true })
      .setInputFiles({ name: "devices.csv", mimeType: "text/csv", buffer: Buffer.from(text, "latin1") });

  await press(page, "Import CSV");
  await choose("ip,hostname\n127.0.5.1,a\n127.0.5.256,b\n");
  await shows(rowsOf("Bad lines").locator("td:first-child"), ["Line 3, ip"]);
  await choose("IP;Hostname;tags.role\n127.0.5.1;Z\x81rich;core\n127.0.5.2;Bern;edge\n");
  await page.getByText("Encoding must be chosen").waitFor();
  await page.getByLabel("Encoding").selectOption("cp850");
  await shows(page.getByRole("dialog").locator(".stat strong"), ["2", "0", "0"]);
  expect(await api.list("/api/devices")).toEqual([]);
  await submit(page, "Import");
  await shows(rowsOf("Devices").getByRole("link"), ["Zürich", "Bern"]);

  await press(page, "Edit: Bern");
  await fill(page, { Tags: "role: core\nrack: 7" });
  await submit(page, "Save");
  expect((await api.get("/api/devices/Bern")).tags).toEqual({ role: "core", rack: "7" });

  await api.post("/api/checks", { name: "uplink", type: "icmp", host: "127.0.0.1" });
  await page.goto("/devices?q=tags.role:core");
  await press(page, "Check these");
  const partition = page.getByRole("dialog").getByLabel("Partition");
  await partition.selectOption("branch");
  await page.getByText("Selects 0 devices now").waitFor();
  await partition.selectOption("default");
  await page.getByText("Selects 2 devices now").waitFor();
  await page.getByText("Tags and dependencies").click();
  await fill(page, { Name: "ping", Tags: "team: net", "Depends on": "uplink" });
  await submit(page, "Create check");
  await shows(rowsOf("Checks").getByRole("link"), ["ping@127.0.5.1", "ping@127.0.5.2"]);
  expect(await api.get("/api/checks/ping")).toMatchObject({ tags: { team: "net" }, depends_on: ["uplink"] });
});

test("the forms make rules and channels of each type, and windows once and by cron", async () => {
  const api = await visit("forms", "/rules", { channels: [inbox.channel("forms")] });
  const forms = {
    "No data": [{ "Without data for": "2m" }, { type: "no_data", window: "2m" }],
    Events: [
      { "Count apart by": "check", "At least this many": "3" },
      { count: 3, by: ["check"] },
    ],
    Query: [{ "Runs every": "1h" }, { type: "query", query: "in:devices", every: "1h" }],
    "Agent lost": [{ "Must hold for": "1m" }, { type: "agent_status", for: "1m" }],
    Metric: [
      { "Fires above": "0.5", "Clears at": "0.25" },
      { metric: "loss_percent", above: 0.5, clear: 0.25 },
    ],
  } as const;
  const subjects: Record<string, string> = {
    Events: "state:CRITICAL",
    Query: "in:devices",
    Metric: "loss_percent",
  };
  for (const [name, [values, saved]] of Object.entries(forms)) {
    await press(page, "New rule");
    await page.getByRole("radio", { name }).check();
    if (subjects[name]) await page.getByRole("combobox", { name, exact: true }).fill(subjects[name]);
    await fill(page, { Name: name, ...values });
    await submit(page, "Create rule");
    expect(await api.get(`/api/alert-rules/${name}`)).toMatchObject(saved);
  }

  await press(page, "Edit: Metric");
  await page.getByRole("radio", { name: "Check status" }).check();
  await page.getByText("Reminders and escalation").click();
  await fill(page, { "Step 1: escalate after": "10m" });
  await press(page, "Preview");
  await page.getByText("Step 1: channels is required").waitFor();
  await page.getByRole("group", { name: "Step 1: channels" }).getByLabel("ops").check();
  await submit(page, "Save");
  expect(await api.get("/api/alert-rules/Metric")).toMatchObject({
    type: "check_status",
    escalation: [{ after: "10m", channels: ["ops"] }],
  });

  await page.getByRole("link", { name: "Channels" }).click();
  const { url } = inbox.channel("forms");
  for (const [name, values] of Object.entries({
    Mail: { URL: url.replace(/^http(.*)\/forms/, "smtp$1"), From: "a@example.com", To: "b@example.com" },
    Alertmanager: { URL: url },
    PagerDuty: { "Integration key": "key", URL: url },
    Slack: { "Webhook URL": url },
  })) {
    await press(page, "New channel");
    await page.getByRole("radio", { name }).check();
    await fill(page, { Name: name, ...values });
    await submit(page, "Create channel");
  }
  await press(page, "Edit: Slack");
  await fill(page, { Description: "keeps its secret address" });
  await submit(page, "Save");
  expect(await api.post("/api/channels/Slack/test")).toMatchObject({ ok: true });

  await page.getByRole("link", { name: "Maintenance" }).click();
  await press(page, "New window");
  await fill(page, { Name: "now" });
  await submit(page, "Create window");
  await rowsOf("Windows").getByText("Open, ends in").waitFor();
  await press(page, "Edit: now");
  await page.getByLabel("By cron").check();
  await fill(page, { "Cron expression": "0 2 * * SUN", "Time zone": "Europe/Berlin" });
  await submit(page, "Save");
  await rowsOf("Windows").getByText("0 2 * * SUN Europe/Berlin").waitFor();
});

test("a tested channel gets a previewed rule's alert, which names what it suppresses, is acknowledged and silenced", async () => {
  const target = await startTcpTarget();
  await target.close();
  const checks = [target.check("uplink"), target.check("server", { depends_on: ["uplink"] })];
  const api = await visit("default", "/channels", { checks });

  await press(page, "New channel");
  await fill(page, { Name: "ops", URL: `http://127.0.0.1:${target.port}/` });
  await page.getByLabel("Default channel").uncheck();
  await submit(page, "Create channel");
  await press(page, "Test: ops");
  await page.getByText("ops did not take the test").waitFor();
  await press(page, "Edit: ops");
  await fill(page, { URL: inbox.channel("ops").url });
  await submit(page, "Save");
  await press(page, "Test: ops");
  await page.getByText("ops took the test").waitFor();
  await shows(rowsOf("Delivery log").getByText(/^(Delivered|Failed)$/), ["Delivered", "Failed"]);

  await waitFor("a stored failure", async () => (await api.results("uplink")).length > 0);
  await page.getByRole("link", { name: "Alert rules" }).click();
  await press(page, "New rule");
  await fill(page, { Checks: "name:uplink", Name: "down" });
  await page.getByText("Selects 1 check now: uplink").waitFor();
  await press(page, "Preview");
  await page.getByRole("img", { name: "uplink is CRITICAL: 1 firing" }).waitFor();
  await page.getByRole("group", { name: "Channels" }).getByLabel("ops").check();
  await submit(page, "Create rule");

  await page.goto("/alerts?status=open");
  await shows(rowsOf("Alerts").locator("td:first-child"), ["Firing", "Suppressed"]);
  await rowsOf("Alerts").last().getByText("Behind the failure of uplink").waitFor();
  await rowsOf("Alerts").filter({ hasText: "down" }).getByText("Cause of 1 more").waitFor();
  await page.getByRole("link", { name: "uplink is CRITICAL" }).click();
  await rowsOf("Suppressed behind it").getByText("server is CRITICAL").waitFor();
  await rowsOf("Notifications").getByText("Delivered").waitFor();
  expect(inbox.lines("ops")).toContain("firing uplink");

  await press(page, "Acknowledge");
  await fill(page, { Note: "on my way" });
  await submit(page, "Acknowledge");
  await rowsOf("History").first().filter({ hasText: "Acknowledged" }).getByText("on my way").waitFor();
  await press(page, "Silence");
  await page.getByText("Selects 1 open alert now").waitFor();
  await submit(page, "Silence");
  await page.getByRole("link", { name: "Maintenance" }).click();
  await press(page, "End: rule:down check:uplink");
  await rowsOf("Silences").getByText("Ended", { exact: true }).waitFor();
});

const rowRule = { name: "each", type: "query", query: "in:devices", by: ["hostname"], every: "1s" };

test("on a phone, the menu leads to the alerts, which fit and are acknowledged together", async () => {
  await page.setViewportSize({ width: 390, height: 800 });
  const api = await visit("phone", "/", { devices: DEVICES, alert_rules: [rowRule] }, "operator");
  await page.getByRole("button", { name: "Menu 3 firing" }).click();
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Alerts" }).click();
  await press(page, "Acknowledge these 3");
  await submit(page, "Acknowledge");
  await shows(rowsOf("Alerts").locator("td:first-child"), Array(3).fill("Acknowledged"));
  expect(await api.list("/api/alerts?status=firing")).toEqual([]);
  const { x, width } = (await page.getByRole("button", { name: "Silence:" }).first().boundingBox())!;
  expect(x + width).toBeLessThan(390);
});

test("a viewer sees markup from devices and users as text, and is offered no change", async () => {
  const markup = "<img src=x onerror=alert(1)><script>alert(2)</script>";
  const described = { name: "marked", description: markup };
  const api = await visit(
    "markup",
    "/",
    {
      devices: [{ ip: "127.0.5.1", hostname: markup, tags: { role: markup } }],
      channels: [{ ...inbox.channel("markup"), ...described, default: true }],
      alert_rules: [{ ...rowRule, ...described }],
      maintenance_windows: [{ ...described, match: "rule:none", cron: "0 2 * * *", duration: "1h" }],
      saved_queries: [
        { ...described, query: "in:devices stats:count() as n by hostname", view: "chart", pinned: true },
      ],
    },
    "viewer",
  );
  const alert = await waitFor("the alert", async () => (await api.list("/api/alerts?status=firing"))[0]);
  const main = page.getByRole("main");
  const explore = (query: string) => `/explore?${new URLSearchParams({ q: query })}`;
  const paths = [
    ...["/devices", "/devices/127.0.5.1", "/alerts", `/alerts/${alert.id}`, "/events"],
    ...[
      "/rules",
      "/channels",
      "/maintenance",
      "/dashboard",
      explore("in:devices"),
      explore(`in:devices ip:"${markup}"`),
    ],
  ];
  for (const path of paths) {
    await page.goto(path);
    await main.getByText(markup).first().waitFor();
    expect(await main.locator("img, script").count()).toBe(0);
    const changes = /^(New|Edit|Delete|Import|Acknowledge|Silence|Test|Turn|Save|Unpin|Alert on)\b/;
    expect(await main.getByRole("button", { name: changes }).count()).toBe(0);
  }
});

testReportPages(visit, () => page);
testAssistantPages(visit, () => page);
