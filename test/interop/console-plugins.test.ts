import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { readFile } from "node:fs/promises";
import type { Browser, Page } from "playwright-core";
import { fill, launchChromium, newVisit, press, rowsIn, signIn, submit } from "../support/browser.ts";
import { bundle } from "../support/plugins.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { submitting } from "../support/wasm.ts";

const MARKUP = "<img src=x onerror=alert(1)>";
const PASSWORD = "a long enough password";
const MODULE = submitting({
  status: "OK",
  summary: `Summary ${MARKUP}`,
  details: `Details ${MARKUP}`,
  labels: { site: MARKUP },
  perfdata: "wait=0.25s;0.5;60",
  events: [{ severity: "High", message: `Event ${MARKUP}` }],
  display: [
    { widget: "status_badge", label: "Badge", status: "WARNING", uptime: MARKUP },
    { widget: "stat_card", label: "Card", value: MARKUP, tone: "success" },
    { widget: "table", label: "Table", rows: [{ key: MARKUP, value: MARKUP }] },
    { widget: "sparkline", label: "Line", data: [1, 3, 2] },
    {
      widget: "markdown",
      label: "Text",
      layout: "full",
      content: `**Bold** ${MARKUP} [bad](javascript:alert(1)) [good](https://example.com/) ![picture](/rookery.svg)`,
    },
  ],
});
const SCHEMA = {
  type: "object",
  required: ["port"],
  properties: {
    port: { type: "integer", title: "Port", description: MARKUP, maximum: 65535 },
    mode: { type: "string", title: "Mode", enum: ["quick", "deep"], default: "quick" },
    token: { type: "string", title: "Token", secretRef: true },
    tls: { type: "object", properties: { verify: { type: "boolean", title: "Verify", default: true } } },
  },
};

function version(number: string, domains: string[]): Buffer {
  const permissions = { allowed_domains: domains, allowed_ports: [443] };
  return bundle("queue", MODULE, { version: number, description: MARKUP, schema: SCHEMA, permissions });
}

let rookery: Up;
let browser: Browser;

async function choose(page: Page, buffer: Buffer): Promise<void> {
  await page
    .getByLabel("Bundle", { exact: true })
    .setInputFiles({ name: "queue.zip", mimeType: "application/zip", buffer });
}

beforeAll(async () => {
  [rookery, browser] = await Promise.all([startUp(), launchChromium()]);
}, 180_000);

afterAll(async () => {
  await browser?.close();
  await rookery?.stop();
});

test("a plugin is uploaded, approved with less, run by a check whose report stays text, and revoked", async () => {
  const { api } = rookery;
  await api.post("/api/apply", {
    credentials: [{ name: "queue-token", type: "token", token: "a-secret-token" }],
  });
  const { page, faults } = await newVisit(browser, rookery.url);
  const field = (label: string) => page.getByRole("dialog").getByLabel(label, { exact: true });
  await signIn(page, "admin", rookery.adminPassword, "/plugins");
  await page.getByText("rookery plugin build port-check").waitFor();

  await press(page, "Upload");
  await choose(page, bundle("queue", MODULE, { entrypoint: "absent" }));
  await page
    .getByRole("alert")
    .getByText(/queue.zip was not uploaded.*absent/s)
    .waitFor();
  await choose(page, version("1.0.0", ["api.example.com"]));
  await page.getByRole("heading", { name: "queue 1.0.0" }).waitFor();
  await press(page, "Approve");
  await submit(page, "Approve");

  await page.goto("/plugins/queue");
  await press(page, "Upload");
  const second = version("1.1.0", ["api.example.com", "*.example.org"]);
  await choose(page, second);
  const changes = page.getByRole("list", { name: "Changes" }).getByRole("listitem");
  await changes.waitFor();
  expect(await changes.textContent()).toBe("Domains adds *.example.orgWider");
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
  expect((await readFile(await saved.path())).equals(second)).toBe(true);

  await press(page, "Approve");
  await field("Make HTTP requests").uncheck();
  await fill(page, { Domains: "example.net", Ports: "", "CPU time (ms)": "900" });
  await page.getByText("Empty: this allows nothing").waitFor();
  await page.getByRole("dialog").getByRole("button", { name: "Approve" }).click();
  await page.getByText("Domains example.net is not within").waitFor();
  await fill(page, { Domains: "mq.example.org" });
  await submit(page, "Approve");
  expect((await api.get("/api/plugins/queue/versions/1.1.0")).granted).toMatchObject({
    capabilities: ["get_config", "submit_result"],
    allowed_domains: ["mq.example.org"],
    allowed_networks: null,
    allowed_ports: [],
    cpu_ms: 900,
  });

  await page.goto("/plugins/queue");
  await press(page, "New check");
  await fill(page, { Name: "orders", Port: "70000", Interval: "1s" });
  await field("Token").selectOption("queue-token");
  await field("Verify").uncheck();
  await press(page, "Create check");
  await page.getByText("Port must be at most 65535").waitFor();
  await fill(page, { Port: "5672" });
  await submit(page, "Create check");
  const params = { port: 5672, token: "secretref:queue-token", tls: { verify: false } };
  expect((await api.get("/api/checks/orders")).params).toEqual(params);

  const report = page.getByRole("region", { name: "Newest report" });
  const part = (name: string) => report.getByRole("group", { name, exact: true });
  await part("Text").getByText("Bold", { exact: true }).waitFor();
  for (const name of ["Badge", "Card", "Table", "Text", "Details", "Labels"])
    expect(await part(name).textContent()).toContain(MARKUP);
  await part("Line").getByRole("img", { name: "3 values from 1 to 3" }).waitFor();
  expect(await part("Text").textContent()).toContain("[bad](javascript:alert(1))");
  expect(await report.locator("a").getAttribute("href")).toBe("https://example.com/");
  await rowsIn(page, "Events").getByText(`Event ${MARKUP}`).first().waitFor();
  const history = page.getByRole("region", { name: "History" });
  for (const text of ["Average 250 ms", "Warning at 500 ms", "Off the chart: Critical at 60 s"])
    await history.getByText(text).waitFor();
  await rowsIn(page, "Results")
    .filter({ hasText: "Summary" })
    .getByRole("button", { name: "Report" })
    .last()
    .click();
  await page.getByRole("dialog").getByRole("group", { name: "Card" }).waitFor();
  expect(await page.locator("main img").count()).toBe(0);
  await submit(page, "Done");

  await api.ok("PATCH", "/api/checks/orders", { params: { unlisted: [1] } });
  await page.getByText("unlisted: [1]").waitFor();
  await press(page, "Edit");
  await field("Mode").selectOption("deep");
  await submit(page, "Save");
  expect((await api.get("/api/checks/orders")).params).toEqual({ ...params, mode: "deep", unlisted: [1] });

  await page.goto("/plugins/queue");
  await press(page, "Revoke: 1.1.0");
  await page.getByText("its checks turn UNKNOWN").waitFor();
  await submit(page, "Revoke");
  await rowsIn(page, "Checks").getByText("has no active version").waitFor();
  await press(page, "Roll back: 1.0.0");
  await submit(page, "Roll back");
  await rowsIn(page, "Versions").filter({ hasText: "1.0.0" }).getByText("Active").waitFor();
  expect(faults).toEqual([]);

  await api.post("/api/users", { username: "watcher", password: PASSWORD, role: "viewer" });
  await page.request.post("/api/session", {
    data: { username: "watcher", password: PASSWORD },
    failOnStatusCode: true,
  });
  await page.goto("/plugins/queue/versions/1.0.0");
  await rowsIn(page, "Grant").getByText("api.example.com").waitFor();
  expect(await page.locator(".page-header button").count()).toBe(0);
}, 240_000);
