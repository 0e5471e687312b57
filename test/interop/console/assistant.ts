import { readFile } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import type { Page } from "playwright-core";
import type { Api } from "../../support/api.ts";
import { fill, press, rowsIn, submit } from "../../support/browser.ts";
import { closedPort } from "../../support/loopback.ts";
import { RecordingProvider } from "../../support/recording-provider.ts";
import { waitFor } from "../../support/wait.ts";

type Visit = (tenant: string, path: string, document?: object, role?: string) => Promise<Api>;

/** Adds tests to a file that gives each a fresh page, and whose tenant `default` has an agent. */
export function testAssistantPages(visit: Visit, currentPage: () => Page): void {
  let provider: RecordingProvider;
  beforeAll(async () => void (provider = await RecordingProvider.start()));
  afterAll(() => provider.close());

  const on = (more: object = {}) => ({
    enabled: true,
    provider: "openai",
    base_url: provider.url("openai"),
    model: "m",
    ...more,
  });
  const follow = (name: string) => currentPage().getByRole("link", { name, exact: true }).click();
  const ask = async (question: string) => {
    await currentPage().getByRole("textbox", { name: "Question" }).fill(question);
    await currentPage().keyboard.press("Enter");
  };

  test("an admin tests a provider and turns the assistant on", async () => {
    const page = currentPage();
    const api = await visit("assistant-setup", "/assistant");
    await follow("Set it up");
    await page.getByLabel("Use the provider").check();
    await press(page, "Test the connection");
    await page.getByText(/^Model is required/).waitFor();

    await page.getByLabel("Provider", { exact: true }).selectOption("openai");
    await fill(page, { Model: "m", "Base URL": provider.url("openai") });
    provider.next({ calls: [{ name: "confirm", arguments: {} }] });
    await press(page, "Test the connection");
    await page.getByText(/The model answered, and called a tool/).waitFor();
    await press(page, "Save");
    await page.getByText("Saved the assistant's settings").waitFor();
    expect(await api.get("/api/assistant/settings")).toMatchObject(
      on({ mask: true, alert_summaries: false }),
    );
    await follow("Chat");
    await page.getByText("Ask about your network").waitFor();
  });

  test("an answer streams, links only to its queries, and can be stopped, followed up and deleted", async () => {
    const page = currentPage();
    await visit("assistant-chat", "/assistant", { assistant: on() }, "viewer");
    const log = page.getByRole("log");
    const rest = Promise.withResolvers<void>();
    const text =
      "**One.** [more](http://127.0.0.1:1/a) ![i](http://127.0.0.1:1/b) <img src=x onerror=alert(1)> and so on";
    provider.next(
      { calls: [{ name: "run_query", arguments: { query: "in:partitions" } }] },
      { text, hold: rest.promise },
    );
    await ask("How many partitions?");
    await log.getByText("<img src=x").waitFor();
    await log.getByText("Working…").waitFor();
    rest.resolve();
    await log.getByText("Working…").waitFor({ state: "detached" });
    expect(await log.locator("strong").allInnerTexts()).toEqual(["One."]);
    expect(await log.locator("a, img").allInnerTexts()).toEqual([expect.stringMatching(/^in:partitions/)]);

    provider.next({ text: "I was about to say ", hold: new Promise(() => undefined) });
    await ask("And then?");
    await log.getByText("I was about").waitFor();
    await press(page, "Stop");
    await provider.last.closed;
    await page.reload();
    await log.getByText("Stopped.").waitFor();
    await ask("Still there?");
    await log.getByText("You asked: Still there?").waitFor();
    expect(await log.getByRole("article").count()).toBe(3);

    await log.getByRole("link").click();
    await page.waitForURL(/\/explore\?q=in%3Apartitions/);
    await page.goBack();
    await press(page, "Delete: How many partitions?");
    await submit(page, "Delete");
    await page.getByText("Ask about your network").waitFor();
    await waitFor("an empty list", async () => (await rowsIn(page, "Your conversations").count()) === 0);
  });

  test("an admin reads, searches and downloads what was sent", async () => {
    const page = currentPage();
    const api = await visit("assistant-sent", "/assistant/settings", { assistant: on() });
    await follow("What was sent");
    await page.getByText("Nothing has been sent").waitFor();
    await api.post("/api/assistant/chat", { message: "Is <b>10.1.2.3</b> up?" });
    await press(page, "Chat");
    await page.getByText("Is <b>ipv4_001</b> up?", { exact: true }).waitFor();
    await press(page, "Exactly as sent");
    expect(await page.locator("dialog pre").last().textContent()).toBe(provider.last.body.toString());
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download the body")]);
    expect(await readFile(await download.path())).toEqual(provider.last.body);
    await press(page, "Done");
    await page.getByLabel("Search what was sent").fill("10.1.2.3");
    await page.getByRole("button", { name: "Chat" }).waitFor({ state: "detached" });
  });

  test("an alert shows its summary, and it and a device lead to a question that is not sent by itself", async () => {
    const page = currentPage();
    const check = { name: "summarised", type: "tcp", host: "127.0.0.1", port: await closedPort() };
    provider.script = () => "The port **refuses** connections.";
    const document = {
      assistant: on({ alert_summaries: true }),
      checks: [check],
      devices: [{ ip: "127.0.5.9" }],
    };
    const api = await visit("default", "/alerts", document, "operator");
    const alert = await waitFor("an alert", async () => (await api.list("/api/alerts?check=summarised"))[0]);
    await page.goto(`/alerts/${alert.id}`);
    await page.getByRole("region", { name: "Summary" }).getByText("refuses", { exact: true }).waitFor();

    const question = page.getByRole("textbox", { name: "Question" });
    await follow("Ask about this");
    expect(await question.inputValue()).toContain(alert.id);
    await page.goto(`/devices/${(await api.get("/api/devices/127.0.5.9")).uid}`);
    await follow("Ask about this");
    expect(await question.inputValue()).toContain("127.0.5.9");
    await page.getByText("None yet").waitFor();
    await api.post("/api/apply", { assistant: {} });
  });
}
