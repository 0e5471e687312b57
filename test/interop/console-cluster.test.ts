import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "@jest/globals";
import type { Browser, Page } from "playwright-core";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { Api } from "../support/api.ts";
import { fill, launchChromium, newVisit, press, rowsIn, submit } from "../support/browser.ts";
import { hostEngines } from "../support/hosted-engines.ts";
import { Command } from "../support/process.ts";
import { nodeSettings, removeDirectory, startAgent, temporaryDirectory } from "../support/rookery.ts";

const KEY = "k".repeat(32);
const USER = { username: "root", password: "a long enough password" };

let api: Api;
let browser: Browser;
let page: Page;
let faults: readonly string[];
const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  const directory = await temporaryDirectory();
  const engines = await hostEngines(directory, ["nats", "postgres", "clickhouse"]);
  cleanUps.push(() => removeDirectory(directory), engines.stop);
  const { nats, postgres, clickhouse } = engines.urls;
  const settings = nodeSettings(
    { natsUrl: nats, postgresUrl: postgres, clickhouseUrl: clickhouse } as any,
    KEY,
  );
  const nodes = [
    new Command(["node", "--node-id", "main"], settings),
    new Command(["node", "--node-id", "spare", "--services", "scheduler"], settings),
  ];
  cleanUps.push(...nodes.map((node) => () => node.stop("SIGKILL")));
  browser = await launchChromium();
  cleanUps.push(() => browser.close());
  for (const node of nodes) await node.prints(/is ready/);
  api = new Api(/http:\/\/[\d.:]+/.exec(nodes[0]!.stdout)![0]).withKey(KEY);
  await api.post("/api/users", { ...USER, role: "super_admin" });
  const fast = {
    NODE_OPTIONS: `--import ${PACKAGE_ROOT}/test/support/wrong-clock.js`,
    WRONG_CLOCK_MS: "300500",
  };
  cleanUps.push((await startAgent(api, "edge", "default", fast)).stop);
});

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

beforeEach(async () => {
  ({ page, faults } = await newVisit(browser, api.url));
  await page.request.post("/api/session", { data: USER, failOnStatusCode: true });
});

afterEach(async () => {
  await page.close();
  expect(faults).toEqual([]);
});

test("a node is drained from the graph, which shows its shards move; the last of a service is refused", async () => {
  const details = page.getByRole("complementary", { name: "Details" });
  await page.goto("/graph?select=node:main");
  await press(page, "Drain");
  await page.getByRole("dialog").getByRole("button", { name: "Drain" }).click();
  await page.getByText("main is the last node that serves identity").waitFor();
  await submit(page, "Cancel");

  await press(page, "node spare");
  await details.getByText("16 of 32").waitFor();
  await press(page, "Drain");
  await submit(page, "Drain");
  await details.getByText("drained", { exact: true }).waitFor();
  await details.getByText("0 shards", { exact: true }).waitFor();
  await page
    .getByRole("button", { name: /^service scheduler/ })
    .getByText("1 of 2 nodes")
    .waitFor();
  await press(page, "Resume");
  await submit(page, "Resume");
  await details.getByText("16 of 32").waitFor();
});

test("an agent shows its wrong clock and its package's history, and moves to a new authority", async () => {
  await page.goto("/agents");
  await rowsIn(page, "Agents")
    .getByText(/^Clock 5 ?m.* ahead$/)
    .waitFor();
  await press(page, "History: edge");
  await rowsIn(page, "History").filter({ hasText: "Activated" }).getByText("127.0.0.1").waitFor();
  await submit(page, "Done");

  await press(page, "Rotate authority");
  await submit(page, "Rotate");
  await page.getByText("Every agent has moved").waitFor();
  await press(page, "Retire previous");
  await submit(page, "Retire");
  await page.getByRole("button", { name: "Rotate authority" }).waitFor();
  expect((await api.get("/api/authority")).previous).toBeNull();
  await rowsIn(page, "Agents").getByText("Online").waitFor();
});

test("a quota is lowered on its page, and then shows as full", async () => {
  await page.goto("/quotas");
  await press(page, "Edit: Agents");
  await fill(page, { Limit: "1" });
  await submit(page, "Save");
  await rowsIn(page, "Quotas").filter({ hasText: "Enrolled agents" }).getByText("Full").waitFor();
});
