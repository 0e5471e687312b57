import { afterAll, afterEach, beforeAll, expect, test } from "@jest/globals";
import type { Browser, Locator, Page } from "playwright-core";
import { cable, Switch } from "../../cli/simulator/switch.ts";
import { fill, launchChromium, newVisit, press, rowsIn, signIn, submit } from "../support/browser.ts";
import { Lab } from "../support/lab.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";
import { testIntegrationPages } from "./console/integrations.ts";

// One operator's first hour, so each test builds on those before it.

const MARKUP = "<img src=x onerror=alert(1)>";
const LAPTOP = "3c:22:fb:00:00:01";

const lab = new Lab();
const core = new Switch({
  name: "core",
  family: "nxos",
  cpuPercent: 37,
  location: MARKUP,
  arp: [{ ip: "127.60.9.5", mac: LAPTOP }],
});
const access = new Switch({ name: "access", family: "eos", fdb: [{ mac: LAPTOP, port: 3, vlan: 20 }] });

let up: Up;
let browser: Browser;
let page: Page;
let faults: readonly string[];

const rowOf = (table: string, text: string): Locator => rowsIn(page, table).filter({ hasText: text });
const link = (name: string): Locator => page.getByRole("link", { name, exact: true });
const choose = (text: string): Promise<void> =>
  page.getByRole("dialog").getByText(text, { exact: true }).click();

beforeAll(async () => {
  cable(core, 1, access, 8);
  const stranger = {
    port: 2,
    chassisId: "00:00:5e:00:53:77",
    portId: "eth0",
    name: MARKUP,
    address: "127.61.0.1",
  };
  core.change({ neighbors: [...core.state.neighbors, stranger] });
  for (const port of [core.port(1), access.port(8)]) port.setRates({ in_octets: 100e6, out_octets: 100e6 });
  await lab.serve("127.60.0.1", core);
  for (const host of [2, 3]) await lab.serve(`127.60.0.${host}`, access);
  [up, browser] = await Promise.all([startUp(), launchChromium()]);
  ({ page, faults } = await newVisit(browser, up.url));
  await signIn(page, "admin", up.adminPassword, "/credentials");
});

afterAll(async () => {
  await Promise.all([browser?.close(), up?.stop(), lab.close()]);
});

afterEach(() => expect(faults).toEqual([]));

test("a credential is tested before it is saved", async () => {
  await press(page, "New credential");
  await choose("SNMP");
  await fill(page, {
    Name: "lab",
    Community: "public",
    "Address of a device": "127.60.0.1",
    Port: String(lab.port),
  });
  await press(page, "Test");
  await page.getByText(/core · N9K/).waitFor();
  expect(await up.api.list("/api/credentials")).toEqual([]);
  await submit(page, "Create credential");
});

test("a range is swept, its log tells ping from SNMP, and its hosts are approved", async () => {
  await page.goto("/discovery");
  await press(page, "New range");
  for (const fold of ["lab", "Probing", "Polling of the devices found"]) await choose(fold);
  await page.getByLabel("Ping each address").uncheck();
  await fill(page, {
    Name: "office",
    Network: "127.60.0.0/8",
    "TCP ports": "",
    "SNMP port": String(lab.port),
    Retries: "0",
  });
  await fill(page, { Exclude: "127.60.0.5-127.60.0.6", "Poll every": "1s", "Read tables every": "1s" });
  await press(page, "Create range");
  await page.locator(".field-error").getByText("/16").waitFor();
  await fill(page, { Network: "127.60.0.0/29" });
  await submit(page, "Create range");
  await link("office").click();
  await press(page, "Run now");
  await rowOf("Log", "127.60.0.1")
    .filter({ hasText: /Off.*Answered lab.*core/ })
    .waitFor();
  await rowOf("Log", "127.60.0.4").getByText("Timeout").waitFor();
  await rowOf("Log", "127.60.0.5").getByText("Excluded").first().waitFor();

  await press(page, "core");
  await page.getByRole("dialog").getByText(MARKUP).waitFor();
  await submit(page, "Done");
  await page.getByLabel("All 2").check();
  await press(page, "Approve 2");
  await page.getByText("Added 2 devices").waitFor();
  await page.goto("/discovery");
  await rowOf("Suggested neighbours", "127.61.0.1").getByText(MARKUP).waitFor();
});

test("a device shows its load, its interfaces' traffic and its neighbours; its poll cannot be edited", async () => {
  await link("Devices").click();
  await rowOf("Devices", "core").getByText("37%").waitFor();
  await link("core").click();
  await rowOf("Interfaces", "Ethernet1/1")
    .getByText(/\d Mb\/s/)
    .first()
    .waitFor();
  for (const name of ["CPU", "Traffic"])
    await page
      .getByRole("img", { name: `${name} over time` })
      .locator("canvas")
      .waitFor();
  await rowOf("Neighbours", "Ethernet8").getByRole("link", { name: "access" }).waitFor();
  await link("snmp-poll@127.60.0.1").first().click();
  await page.getByText("It follows that device's SNMP settings").waitFor();
  expect(await page.getByRole("button", { name: /^(Edit|Pause|Delete)$/ }).count()).toBe(0);
});

test("an endpoint is found by its MAC in Cisco's notation, watched, and followed as it moves", async () => {
  await page.goto("/endpoints?search=3C22.FB00.0001");
  await rowOf("Endpoints", "127.60.9.5").getByRole("link", { name: "access Ethernet3" }).waitFor();
  await link(LAPTOP).click();
  await press(page, "Watch");
  await submit(page, "Watch");
  await page.getByText("Watched", { exact: true }).waitFor();
  access.change({ fdb: [{ mac: LAPTOP, port: 4, vlan: 20 }] });
  await page
    .getByRole("list", { name: "Timeline" })
    .getByText(/Moved from access Ethernet3 .* to access Ethernet4/)
    .waitFor();
});

test("the map shows load and state in words, and nothing moves when a device dies", async () => {
  await link("Map").click();
  const map = page.getByRole("region", { name: "Map" });
  const box = (name: string): Locator => map.getByRole("button", { name, exact: true });
  await map
    .locator(".edge-layer")
    .getByText(/^[78]\d%$/)
    .waitFor();
  await box(`${MARKUP}, Not monitored`).waitFor();
  const before = await box("access, Up").boundingBox();

  access.faults.silent = true;
  expect(await box("access, Down").boundingBox()).toEqual(before);
  access.faults.silent = false;
  await box("access, Down").click();
  await link("Open the device").click();
  await page.getByRole("heading", { name: "access", exact: true }).waitFor();
});

test("a merge is explained, and undone", async () => {
  await rowOf("Merges", `have the serial number ${access.state.serial}`)
    .getByRole("button", { name: /^Undo/ })
    .click();
  await rowOf("Merges", "Undone").waitFor();
  expect(await up.api.list("/api/devices")).toHaveLength(3);
});

test("an OID check, an interface rule and a profile are made in their forms", async () => {
  await page.goto("/checks");
  await press(page, "New check");
  await choose("SNMP");
  await fill(page, {
    Name: "ports",
    Host: "127.60.0.1",
    Port: String(lab.port),
    OID: "1.3.6.1.2.1.2.1.0",
    Interval: "1s",
  });
  await page.getByLabel("Credential").selectOption("lab");
  await submit(page, "Create check");
  await rowsIn(page, "Results").getByText("OK", { exact: true }).first().waitFor();

  await link("Alert rules").click();
  await press(page, "New rule");
  await choose("Interface");
  await page
    .locator("form")
    .getByLabel("Metric", { exact: true })
    .and(page.locator("select"))
    .selectOption("utilization_percent");
  await fill(page, { Name: "full", "Fires above": "50" });
  await submit(page, "Create rule");
  await waitFor("its alert", async () =>
    (await up.api.list("/api/alerts")).some(({ rule }) => rule === "full"),
  );

  await page.goto("/discovery/profiles");
  await press(page, "Copy: linux");
  await submit(page, "Create profile");
  await rowOf("Your own profiles", "Replaces the built-in one").waitFor();
});

testIntegrationPages(() => ({ page, api: up.api }));
