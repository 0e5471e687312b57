import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "@jest/globals";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { gunzipSync } from "node:zlib";
import type { Browser, Locator, Page } from "playwright-core";
import type { Action, InputOf, OutputOf } from "../../shared/contracts/action.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { checks } from "../../shared/contracts/checks.ts";
import { credentials } from "../../shared/contracts/credentials.ts";
import { applyDocument } from "../../shared/contracts/document.ts";
import { request } from "../../shared/contracts/http-client.ts";
import * as identity from "../../shared/contracts/identity.ts";
import { fill, launchChromium, newVisit, press, rowsIn, signIn } from "../support/browser.ts";
import { OIDC_SETTINGS } from "../support/oidc.ts";
import { startUp } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";
import { signInBothWays } from "./console/sign-in.ts";

const PASSWORD = "a long enough password";

let rookery: Awaited<ReturnType<typeof startUp>>;
let browser: Browser;
let page: Page;
let faults: readonly string[];
let port: number;
let siteStatus = 200;
const site = createServer((_, response) => response.writeHead(siteStatus).end("hello"));

function api<A extends Action>(contract: A, input: InputOf<A>, tenant?: string): Promise<OutputOf<A>> {
  return request({ url: rookery.url, apiKey: rookery.apiKey, tenant }, contract, input);
}

const tcpCheck = (name: string) => ({ name, type: "tcp" as const, host: "127.0.0.1", port });
const asAdmin = (path: string): Promise<void> => signIn(page, "admin", rookery.adminPassword, path);
const rowsOf = (table: string): Locator => rowsIn(page, table);
const heading = (name: string): Locator => page.getByRole("heading", { name, exact: true });
const isFocused = async (locator: Locator): Promise<boolean> =>
  (await locator.and(page.locator(":focus")).count()) > 0;

async function tabTo(locator: Locator): Promise<void> {
  await locator.waitFor();
  for (let presses = 0; !(await isFocused(locator)); presses++) {
    if (presses > 60) throw new Error(`Tab does not reach ${String(locator)}`);
    await page.keyboard.press("Tab");
  }
}

beforeAll(async () => {
  await once(site.listen(0, "127.0.0.1"), "listening");
  port = (site.address() as AddressInfo).port;
  rookery = await startUp([], OIDC_SETTINGS);
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await rookery?.stop();
  site.close();
});

beforeEach(async () => {
  siteStatus = 200;
  ({ page, faults } = await newVisit(browser, rookery.url));
});

afterEach(async () => {
  await page.close();
  expect(faults).toEqual([]);
});

test("a check added through the form shows its results as they arrive", async () => {
  await asAdmin("/");
  await press(page, "New check");
  await fill(page, { Name: "shop front", URL: `http://127.0.0.1:${port}/`, Interval: "1s" });
  await press(page, "Create check");
  await heading("shop front").waitFor();
  await rowsOf("Results").filter({ hasText: "Schedule" }).getByText("OK", { exact: true }).first().waitFor();

  // The console reads again unprompted only after 30 s, which is longer than these waits.
  siteStatus = 503;
  await rowsOf("Results").first().getByText("Critical").waitFor();
  await page.getByRole("img", { name: "Latency over time" }).locator("canvas").waitFor();
  await press(page, "Pause");
  await page.getByText("Paused", { exact: true }).waitFor();
  await press(page, "Run now");
  await rowsOf("Results").getByText("Run now").waitFor();

  await press(page, "Delete");
  await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
  await heading("Checks").waitFor();
  await expect(api(checks.actions.get, { name: "shop front" })).rejects.toMatchObject({ code: "not_found" });
});

test("the graph shows every service, the measured path of a check, and what is selected", async () => {
  await api(checks.actions.create, { ...tcpCheck("busy"), interval: "1s" });
  await asAdmin("/graph");
  for (const name of SERVICE_NAMES) await page.getByRole("button", { name: `service ${name}, up` }).waitFor();
  for (const edge of [
    "service:scheduler publish stream:JOBS",
    "stream:JOBS consume service:poller",
    "service:poller link agent:",
    "service:poller publish stream:RESULTS",
    "stream:RESULTS consume service:recorder",
    "stream:RESULTS consume service:alert-evaluator",
    "service:api rpc service:identity",
  ]) {
    await page.locator(`path[data-edge^="${edge}"][data-idle=false]`).waitFor({ state: "attached" });
  }

  await page.getByRole("button", { name: "service scheduler" }).click();
  const details = page.getByRole("complementary", { name: "Details" });
  for (const text of ["Memory", "Event-loop delay", "Shards of", "createCheck"]) {
    await details.getByText(text).first().waitFor();
  }
  await page.getByRole("button", { name: "stream EVENTS" }).waitFor();
  await page.getByRole("button", { name: "stream RESULTS" }).click();
  await rowsOf("Consumers").first().waitFor();
});

test("the form puts each problem at its field, and an edit changes only what was edited", async () => {
  await api(checks.actions.create, { ...tcpCheck("edited"), interval: "1h", warning: { latency: "2s" } });
  await asAdmin("/checks/edited");
  await press(page, "Edit");
  await fill(page, { Port: "70000", "Critical latency": "soon" });
  await press(page, "Save");
  await page.getByText("Port must be a whole number from 1 to 65535").waitFor();
  await page.getByText("Critical latency must be a duration").waitFor();
  await waitFor("the focus on the first wrong field", () => isFocused(page.getByLabel("Port")));

  await api(checks.actions.patch, { name: "edited", patch: { description: "set meanwhile" } });
  await page.getByLabel("By cron").check();
  await fill(page, {
    Port: String(port),
    "Critical latency": "3s",
    "Warning latency": "",
    "Cron expression": "0 3 * * *",
  });
  await press(page, "Save");
  await page.getByText("Saved check edited").waitFor();
  const saved = await api(checks.actions.get, { name: "edited" });
  expect(saved).toMatchObject({
    cron: "0 3 * * *",
    critical: { latency: "3s" },
    description: "set meanwhile",
  });
  expect([saved.interval, saved.warning]).toEqual([undefined, undefined]);
});

test("each other type of check can be created", async () => {
  await asAdmin("/checks");
  const forms = {
    ICMP: { Host: "127.0.0.1" },
    TCP: { Host: "127.0.0.1", Port: String(port) },
    TLS: { Host: "127.0.0.1", Port: String(port) },
    DNS: { Query: "shop.test", Server: "127.0.0.1", Port: String(port) },
  };
  for (const [type, values] of Object.entries(forms)) {
    await page.goto("/checks");
    await press(page, "New check");
    await page.getByRole("radio", { name: type }).check();
    await fill(page, { Name: type, ...values });
    await press(page, "Create check");
    await heading(type).waitFor();
    expect(await api(checks.actions.get, { name: type })).toMatchObject({ type: type.toLowerCase() });
  }
});

test("the keyboard alone signs in, uses a dialog, searches and explores the graph", async () => {
  const { keyboard } = page;
  await page.goto("/checks");
  await waitFor("the focus in the form", () => isFocused(page.getByLabel("Username")));
  await keyboard.type("admin");
  await keyboard.press("Tab");
  await keyboard.type(`${rookery.adminPassword}\n`);

  const newCheck = page.getByRole("button", { name: "New check" });
  await tabTo(newCheck);
  await keyboard.press("Enter");
  await waitFor("the focus in the dialog", () => isFocused(page.getByLabel("Name", { exact: true })));
  await keyboard.press("Escape");
  await waitFor("the focus back on the button", () => isFocused(newCheck));

  await keyboard.type("/no such check");
  await heading("Nothing matches").waitFor();

  await page.goto("/");
  await tabTo(page.getByRole("link", { name: "Service graph" }));
  await keyboard.press("Enter");
  await tabTo(page.getByRole("button", { name: "service poller" }));
  await keyboard.press("Space");
  await heading("poller").waitFor();
  await keyboard.press("Escape");
  await heading("Nodes").waitFor();
});

test("a viewer is offered nothing that they may not do, and is signed out when disabled", async () => {
  await api(checks.actions.create, tcpCheck("watched"));
  await api(identity.createUser, { username: "vera", password: PASSWORD, role: "viewer" });
  await signIn(page, "vera", PASSWORD, "/checks");
  const links = await page.getByRole("navigation", { name: "Main" }).getByRole("link").allInnerTexts();
  expect(links.map((text) => text.split("\n")[0])).toEqual([
    ...["Overview", "Alerts", "Checks", "Agents", "Service graph"],
    ...["Devices", "Map", "Endpoints", "Virtualization", "Discovery", "Exporters"],
    ...["Dashboard", "Explore", "Reports", "Assistant", "Flows", "Logs", "Traces", "Events"],
    ...["Alert rules", "Channels", "Maintenance", "Plugins", "Integrations", "Partitions"],
    "Quotas",
  ]);
  await page.getByRole("link", { name: "watched" }).waitFor();
  expect(await page.getByRole("button", { name: /New|Edit|Pause|Run now|Delete/ }).count()).toBe(0);
  expect(await page.getByRole("combobox", { name: "Tenant" }).count()).toBe(0);

  await page.goto("/users");
  await heading("Your role cannot see this page").waitFor();
  await api(identity.updateUser, { username: "vera", disabled: true });
  await heading("Sign in").waitFor();
});

test("markup from users stays text on every page that shows it", async () => {
  const markup = `<img src=x onerror=alert(1)><script>alert(2)</script>`;
  await api(checks.actions.create, { ...tcpCheck("marked"), description: markup });
  await api(credentials.actions.create, { name: "marked", type: "token", token: "t", description: markup });
  await api(identity.createApiKey, { name: markup, role: "viewer" });
  await api(identity.createTenant, { slug: "marked", name: markup });
  await page.goto("/");
  await fill(page, { Username: markup, Password: "wrong" });
  await press(page, "Sign in");
  await page.getByRole("alert").waitFor();

  await asAdmin("/");
  for (const path of ["/checks/marked", "/credentials", "/keys", "/tenants", "/audit"]) {
    await page.goto(path);
    await page.getByRole("main").getByText(markup).first().waitFor();
    expect(await page.getByRole("main").locator("img, script").count()).toBe(0);
  }
});

test("the switchers choose a tenant and a partition, whose checks are paged by the server", async () => {
  await api(identity.createTenant, { slug: "acme", name: "Acme" });
  const many = Array.from({ length: 55 }, (_, index) => ({
    ...tcpCheck(`acme-${100 + index}`),
    partition: index < 3 ? "branch" : "default",
    paused: true,
  }));
  await api(applyDocument, { document: { partitions: [{ name: "branch" }], checks: many } }, "acme");

  await asAdmin("/checks");
  await page.getByRole("combobox", { name: "Tenant" }).selectOption("acme");
  await page.getByText("1–50 of 55").waitFor();
  await press(page, "Next page");
  await page.getByText("51–55 of 55").waitFor();
  await page.getByRole("combobox", { name: "Partition" }).selectOption("branch");
  await page.getByText("1–3 of 3").waitFor();
  await page.reload();
  await page.getByText("1–3 of 3").waitFor();

  await api(identity.deleteTenant, { slug: "acme" });
  const tenant = page.getByRole("combobox", { name: "Tenant" });
  await waitFor("the way back from a deleted tenant", async () => (await tenant.inputValue()) === "default");
});

test("an edge package downloads once, with the commands that use it, and can be revoked", async () => {
  await asAdmin("/agents");
  await press(page, "Add agent");
  await fill(page, { Name: "branch-1" });
  await press(page, "Create package");
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download package")]);
  expect(gunzipSync(await readFile(await download.path())).length).toBeGreaterThan(0);
  await page.getByText(`rookery agent install ${download.suggestedFilename()}`).waitFor();
  await page.getByText("which no other machine can reach").waitFor();
  await page.getByRole("button", { name: "Downloaded", disabled: true }).waitFor();
  await press(page, "Done");

  await press(page, "Revoke: branch-1");
  await press(page, "Revoke");
  await rowsOf("Edge packages").getByText("Revoked").waitFor();
});

test("an open page says when it loses the server, and catches up by itself", async () => {
  await asAdmin("/checks?search=meanwhile");
  await heading("Nothing matches").waitFor();
  await page.context().setOffline(true);
  // The open stream only goes quiet, so this waits for the next heartbeat.
  await page.getByRole("status").getByText("Not live").waitFor();
  await api(checks.actions.create, tcpCheck("added meanwhile"));
  await page.context().setOffline(false);
  await page.getByRole("link", { name: "added meanwhile" }).waitFor();
  await page.getByRole("status").getByText("Live", { exact: true }).waitFor();
});

test("an edit of a credential neither shows nor needs its secret", async () => {
  await asAdmin("/credentials");
  await press(page, "New credential");
  await page.getByRole("radio", { name: "SNMP" }).check();
  await page.getByRole("radio", { name: "3" }).check();
  await page.getByLabel("Authentication", { exact: true }).selectOption("sha256");
  await fill(page, { Name: "switches", Username: "monitor", "Authentication password": PASSWORD });
  await press(page, "Create credential");

  await press(page, "Edit: switches");
  expect(await page.getByLabel("Authentication password").inputValue()).toBe("");
  await fill(page, { Username: "reader" });
  await press(page, "Save");
  await rowsOf("Credentials").getByText("v3 · reader · sha256").waitFor();
});

test("a new user changes their password and makes a key that works", async () => {
  await asAdmin("/users");
  await press(page, "New user");
  await fill(page, { Username: "ada", Password: PASSWORD });
  await page.getByLabel("Role").selectOption("admin");
  await press(page, "Create user");
  await rowsOf("Users").getByText("ada").waitFor();
  await press(page, "Sign out");
  await heading("Sign in").waitFor();

  await signIn(page, "ada", PASSWORD, "/account");
  const next = `${PASSWORD} too`;
  await press(page, "Change password");
  await fill(page, { "Current password": PASSWORD, "New password": next, "Repeated password": next });
  await page.keyboard.press("Enter");
  await page.getByText("Changed your password").waitFor();
  await request({ url: rookery.url }, identity.signIn, { username: "ada", password: next });

  await page.getByRole("link", { name: "API keys" }).click();
  await press(page, "New key");
  await fill(page, { Name: "dashboards" });
  await press(page, "Create key");
  const apiKey = await page
    .getByRole("dialog", { name: "Your new API key" })
    .locator("code")
    .first()
    .innerText();
  const { principal } = await request({ url: rookery.url, apiKey }, identity.getSession, {});
  expect(principal).toMatchObject({ name: "dashboards", role: "viewer" });
});

test("people sign in through a provider, and with a second factor that their tenant requires", () =>
  signInBothWays(page, rookery));
