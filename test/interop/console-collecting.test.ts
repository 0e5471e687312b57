import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "@jest/globals";
import type { Browser, Locator, Page } from "playwright-core";
import { findFreePort } from "../../cli/embedded/ports.ts";
import * as bmp from "../../cli/simulator/bmp.ts";
import { mmdb } from "../../cli/simulator/flows/mmdb.ts";
import { netflow5 } from "../../cli/simulator/flows/netflow.ts";
import { fill, launchChromium, newVisit, press, rowsIn, signIn, submit } from "../support/browser.ts";
import { ANY_PORTS, sendTcp, sendUdp } from "../support/logs/collecting.ts";
import { removeDirectory, startUp, temporaryDirectory, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

// Each test builds on those before it.

/** Markup, a pattern, and the end of a quoted value. */
const ODD = '<img src=x onerror=alert(1)> 5%" limit:1';
const ROUTER = "127.62.0.1";
const TRACE = "0af7651916cd43dd8448eb211c80319c";
const MIB = 2 ** 20;

let directory: string;
let up: Up;
let browser: Browser;
let page: Page;
let faults: readonly string[];
let otlp: string;
let ports: Record<string, number>;
const rollups = new Map<string, unknown>();

const rowOf = (table: string, text: string): Locator => rowsIn(page, table).filter({ hasText: text });
const link = (name: string): Locator => page.getByRole("link", { name, exact: true });
const listed = (name: string): Locator => page.getByRole("list", { name, exact: true }).getByRole("listitem");
const traffic = (text: string): Promise<void> =>
  page.locator(".stat", { hasText: "Traffic" }).getByText(text, { exact: true }).waitFor();
const syslog = (...lines: string[]): Promise<void> => sendUdp(ports.syslog!, ROUTER, ...lines);

beforeAll(async () => {
  directory = await temporaryDirectory();
  const places = join(directory, "places.mmdb");
  await writeFile(places, mmdb([{ cidr: "198.51.100.0/24", country: "DE", asn: 64_601, organization: ODD }]));
  // Rookery must be told where to send its own traces before it starts.
  otlp = `127.0.0.1:${await findFreePort()}`;
  const env = {
    ...ANY_PORTS,
    ROOKERY_FLOW_LISTEN: "127.0.0.1:0",
    ROOKERY_OTLP_LISTEN: otlp,
    ROOKERY_GEOIP_FILES: places,
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://${otlp}`,
    OTEL_TRACES_SAMPLER: "parentbased_always_off",
    OTEL_BSP_SCHEDULE_DELAY: "200",
  };
  [up, browser] = await Promise.all([startUp([], env), launchChromium()]);
  await up.api.post("/api/apply", { devices: [{ ip: ROUTER, hostname: "edge" }] });
  ({ page, faults } = await newVisit(browser, up.url));
  page.on("response", async (response) => {
    if (!response.url().endsWith("/api/query")) return;
    const answer = await response.json().catch(() => undefined);
    if (answer) rollups.set(response.request().postDataJSON().query, answer.read_from);
  });
  await signIn(page, "admin", up.adminPassword, "/flows");
  ports = await waitFor("the collectors to report", async () => {
    const all = await up.api.list("/api/collectors");
    const portOf = ({ collector, listeners }: any) => [collector, Number(new URL(listeners[0].url).port)];
    return all.length === 5 && Object.fromEntries(all.map(portOf));
  });
});

afterAll(async () => {
  await Promise.all([browser?.close(), up?.stop()]);
  await removeDirectory(directory);
});

afterEach(() => expect(faults).toEqual([]));

test("the empty page says where to send flows, and fills when they come", async () => {
  await page.getByText(`udp://127.0.0.1:${ports.flows}`).waitFor();
  const flows = [
    { src: "198.51.100.7", dst: "10.0.0.5", srcPort: 443, dstPort: 50_000, bytes: 6 * MIB, inIf: 3 },
    { src: "10.0.0.6", dst: "203.0.113.9", srcPort: 50_001, dstPort: 22, bytes: 2 * MIB, inIf: 4 },
  ];
  const datagram = netflow5(flows);
  await sendUdp(ports.flows!, ROUTER, datagram, datagram.subarray(0, 40));
  await syslog(
    `<11>1 - edge app - - [x@32473 note="${ODD.replace('"', '\\"')}"] disk ${ODD}`,
    "<14>1 - edge app - - - all is well",
  );
  const route = {
    attributes: [bmp.attribute(2, bmp.segment(2, 4, 64_501, 64_502))],
    announced: [bmp.prefix("203.0.113.0/24")],
  };
  await sendTcp(ports.bmp!, ROUTER, Buffer.concat([bmp.initiation("edge"), bmp.peerUp(), bmp.update(route)]));
  const headers = { authorization: `Bearer ${up.apiKey}`, traceparent: `00-${TRACE}-b7ad6b7169203331-01` };
  await (await fetch(`${up.url}/api/partitions`, { headers })).text();
  const logRecords = [{ traceId: TRACE, severityNumber: 9, body: { stringValue: "asking for partitions" } }];
  await fetch(`http://${otlp}/v1/logs`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] }),
  });

  await press(page, "5m");
  await traffic("8 MiB");
  await listed("Conversations")
    .filter({ hasText: /198\.51\.100\.7.*10\.0\.0\.5.*6 MiB75%/ })
    .waitFor();
  await listed("Countries").getByText("Germany").waitFor();
  await listed("ASNs").getByText(ODD).waitFor();
  await listed("Interfaces").filter({ hasText: "ifIndex 3 edge" }).waitFor();
});

test("over a day, rollups answer all that the page asks but its conversations", async () => {
  await press(page, "24h");
  const ofDay = () => [...rollups].filter(([query]) => query.includes("last_24h"));
  // The totals, three for the chart, and nine lists.
  await waitFor("the page's queries", () => ofDay().length >= 13);
  expect(ofDay().filter(([, tables]) => tables === undefined)).toEqual([
    [expect.stringContaining("by src_endpoint_ip, dst_endpoint_ip"), undefined],
  ]);
});

test("a click is a filter, which is in the address and can be turned around, undone and removed", async () => {
  await page.locator("figcaption").getByText("ssh").click();
  await traffic("2 MiB");
  await press(page, "Application is ssh");
  await page.reload();
  await traffic("6 MiB");
  await page.goBack();
  await traffic("2 MiB");
  await press(page, "Remove the filter: Application");
  await traffic("8 MiB");

  const { x, y, width } = (await page.locator(".u-over").boundingBox())!;
  await page.mouse.move(x + width / 4, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 50, { steps: 3 });
  await page.mouse.up();
  await page.getByText("No flows in this time").waitFor();
  await press(page, "Back to the last 24h");
});

test("a Sankey diagram over chosen fields leads to single flows, and to Explore", async () => {
  await press(page, "Sankey");
  await page.getByLabel("Column 1").selectOption("Source AS");
  await page
    .getByRole("button", { name: `Source AS: ${ODD}` })
    .locator("rect")
    .click();
  await press(page, "Single flows");
  await traffic("6 MiB");
  await rowOf("Flows", "198.51.100.7").getByRole("button", { name: "Show all fields" }).click();
  await submit(page, ODD);
  await link("Open in Explore").click();
  await page.waitForURL(/explore.*src_as_name/);
  await page.getByRole("cell", { name: "198.51.100.7" }).waitFor();
});

test("an exporter's problem comes with advice, and its settings can be made", async () => {
  await link("Exporters").click();
  await page
    .getByRole("region", { name: "Problems in the last 15 minutes" })
    .getByText("path's MTU")
    .waitFor();
  await rowOf("Senders", "Bad message 1").getByRole("link", { name: "edge" }).waitFor();
  await press(page, `Set name and sampling: ${ROUTER}`);
  await fill(page, { "Forced sampling rate": "100" });
  await submit(page, "Create exporter");
  await rowOf("Senders", "1:100 forced").waitFor();

  await press(page, "New label set");
  await fill(page, { Name: "peers", Labels: "exporter, dst_cidr:24" });
  await submit(page, "Create label set");
  await rowOf("Label sets", "exporter, dst_cidr:24").waitFor();

  await link("Partitions").click();
  await press(page, "Edit: default");
  await fill(page, { "Own networks": "10.0.0.0/8\n2001:db8::/32" });
  await submit(page, "Save");
  expect((await up.api.get("/api/partitions/default")).networks).toEqual(["10.0.0.0/8", "2001:db8::/32"]);
});

test("a device leads to its logs, whose odd text is a plain filter, and a search becomes a rule", async () => {
  await link("Devices").click();
  await link("edge").click();
  await page.getByRole("main").getByRole("link", { name: "Logs" }).click();
  await page.getByRole("button", { name: "Device is edge" }).waitFor();
  await page.locator("figcaption").getByText("Info 1").waitFor();
  await press(page, `disk ${ODD}`);
  await submit(page, ODD);
  await rowOf("Logs", "all is well").waitFor({ state: "detached" });
  await rowOf("Logs", "disk").waitFor();

  await link("Make a rule of this").click();
  await fill(page, { Name: "odd" });
  await submit(page, "Create log rule");
  await rowOf("Log rules", "attributes.note").waitFor();
});

test("the live tail adds each new line once, and holds them back while paused", async () => {
  await link("Logs").click();
  await press(page, "Live tail");
  await rowOf("Live tail", "all is well").waitFor();
  await syslog("<14>1 - edge app - - - first");
  await rowOf("Live tail", "first").waitFor();
  await press(page, "Pause");
  await syslog("<14>1 - edge app - - - second");
  await waitFor(
    "the line",
    async () => (await up.api.post("/api/query", { query: "in:logs body:second" })).results.length > 0,
  );
  expect(await rowsIn(page, "Live tail").count()).toBe(4);
  await press(page, "Resume");
  await rowOf("Live tail", "second").waitFor();
  expect(await rowsIn(page, "Live tail").count()).toBe(5);
});

test("a log leads to its trace, here one of Rookery's own", async () => {
  await link("Open its trace").click();
  await listed("Spans")
    .getByRole("button", { name: /^rpc registry/ })
    .first()
    .click();
  await page
    .getByRole("region", { name: "Span" })
    .getByText(/^rpc registry/)
    .waitFor();
  await rowOf("Logs", "asking for partitions").waitFor();
  await press(page, "Spans under GET /api/partitions");
  await listed("Spans").filter({ hasText: "rpc registry" }).waitFor({ state: "detached" });
  await link("Traces").click();
  await rowOf("Traces", "GET /api/partitions").waitFor();
});

test("a router's routes are listed", async () => {
  await link("Logs").click();
  await link("BMP events").click();
  await rowOf("BMP events", "203.0.113.0/24")
    .filter({ hasText: /Announced.*edge.*64501 64502/ })
    .waitFor();
});
