import type { Api } from "../../support/api.ts";
import { closedPort } from "../../support/loopback.ts";
import { waitFor } from "../../support/wait.ts";
import { startInbox } from "../../support/webhook-inbox.ts";
import { newModel, runsQuery } from "./asking.ts";
import { cleanUps, newAgent } from "./world.ts";

const SETTINGS = "/api/assistant/settings";
const pathOf = ({ id }: { id: string }) => `/api/alerts/${id}/summary`;
const summaryOf = async (api: Api, alert: { id: string }) => (await api.get(pathOf(alert))).summary;
const ended = (api: Api, alert: { id: string }) =>
  waitFor("a summary", async () => {
    const summary = await summaryOf(api, alert);
    return summary?.finished_at && summary;
  });

describe("summaries of alerts", () => {
  let model: Awaited<ReturnType<typeof newModel>>;
  let inbox: Awaited<ReturnType<typeof startInbox>>;

  /** Gives their alerts once they fire. */
  async function fail(...names: string[]): Promise<any[]> {
    const port = await closedPort();
    const checks = names.map((name) => ({ name, type: "tcp", host: "127.0.0.1", port, interval: "5s" }));
    await model.api.post("/api/apply", { checks });
    return waitFor("the alerts", async () => {
      const firing = await model.api.list("/api/alerts?status=firing");
      const alerts = firing.filter(({ labels }) => names.includes(labels.check));
      return alerts.length === names.length && alerts;
    });
  }
  const resolveAll = async () => {
    await model.api.post("/api/apply?prune=true", { checks: [] });
    await waitFor("no alert", async () => (await model.api.list("/api/alerts?status=open")).length === 0);
    model.provider.reset();
  };

  beforeAll(async () => {
    [model, inbox] = await Promise.all([newModel("summaries"), startInbox()]);
    cleanUps.push(inbox.close);
    await newAgent(model.api);
    await model.api.post("/api/channels", { ...inbox.channel("pages"), default: true });
  });

  test("there is none until they are turned on; then one is written, with a viewer's reads", async () => {
    const { api, provider } = model;
    const [alert] = await fail("quiet");
    await inbox.gets("pages", 1);
    expect([await summaryOf(api, alert), provider.requests]).toEqual([null, []]);
    expect((await api.send("POST", pathOf(alert))).body.error).toMatch(/^summaries of alerts are off/);

    provider.next(
      runsQuery("in:audit"),
      ({ results }) => `It is ${/"target":"([^"]+)"/.exec(results[0]!)![1]}.`,
    );
    await api.ok("PATCH", SETTINGS, { alert_summaries: true });
    expect(await ended(api, alert)).toMatchObject({
      status: "answered",
      answer: expect.stringMatching(/^It is 127\.0\.0\.1:\d+\.$/),
      tool_calls: [
        { tool: "get_alert_context", error: null },
        { error: expect.stringContaining("audit:read") },
      ],
    });
    expect(provider.requests.map(({ body }) => body.includes("127.0.0.1"))).toEqual([false, false]);

    const viewer = await api.newKey("viewer");
    const narrow = await api.newKey("viewer", { name: "narrow", scopes: ["alerts:read"] });
    expect((await summaryOf(viewer, alert)).status).toBe("answered");
    expect((await viewer.send("POST", pathOf(alert))).status).toBe(403);
    expect((await narrow.send("GET", pathOf(alert))).status).toBe(403);

    provider.next("Again.");
    await api.post(pathOf(alert));
    expect((await ended(api, alert)).answer).toBe("Again.");
    expect(await api.list("/api/audit?limit=1")).toMatchObject([{ action: "alert.summarize" }]);
    await resolveAll();
  });

  test("while the provider hangs, alerts fire and resolve, and are told", async () => {
    const { api, provider } = model;
    const release = Promise.withResolvers<void>();
    provider.script = () => release.promise.then(() => ({ status: 401 }));
    await api.ok("PATCH", SETTINGS, { timeout: "10m" });
    const [first] = await fail("first");
    await waitFor("the request", () => provider.requests[0]);
    await fail("second");
    await api.ok("DELETE", "/api/checks/first");
    const told = ["firing first", "firing second", "resolved first"];
    await waitFor("the notifications", () => told.every((line) => inbox.lines("pages").includes(line)));
    expect((await summaryOf(api, first)).status).toBe("answering");
    expect((await api.send("POST", pathOf(first))).status).toBe(409);

    await waitFor("the second request", () => provider.requests[1]);
    release.resolve();
    expect(await ended(api, first)).toMatchObject({
      status: "failed",
      error: expect.stringContaining("401"),
    });
    await resolveAll();
  });

  test("in a storm, two replicas keep to two at once and to the hour's limit, and write none twice", async () => {
    const { api, provider } = model;
    let [open, most] = [0, 0];
    const storm = Promise.withResolvers<void>();
    provider.script = async () => {
      most = Math.max(most, ++open);
      await storm.promise;
      open--;
      return "Down.";
    };
    // Four of the hour's have gone to the tests above.
    await api.ok("PATCH", SETTINGS, { max_alert_summaries_per_hour: 9 });
    const alerts = await fail(...Array.from({ length: 30 }, (_, n) => `storm-${n}`));
    await waitFor("two requests", () => open >= 2);
    storm.resolve();
    const statuses = async () =>
      (await Promise.all(alerts.map((each) => summaryOf(api, each)))).map((each) => each?.status);
    await waitFor(
      "five summaries",
      async () => (await statuses()).filter((each) => each === "answered").length >= 5,
    );

    const passedOver = alerts[(await statuses()).indexOf(undefined)];
    expect(await api.send("POST", pathOf(passedOver))).toMatchObject({
      status: 429,
      body: { error: expect.stringContaining("9 an hour") },
    });
    const asked = provider.requests.map(({ question }) => question);
    expect([most, asked.length, new Set(asked).size]).toEqual([2, 5, 5]);
    await resolveAll();
  });
});
