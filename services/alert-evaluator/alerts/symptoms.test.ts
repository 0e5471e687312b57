import { describe, expect, test } from "@jest/globals";
import { Simulation } from "../../../test/support/alert-simulation.ts";

const RULES = [
  {},
  { name: "loss", type: "metric", metric: "loss", above: 50 },
  { name: "silent", type: "no_data", metric: "latency_ms" },
];

describe.each([
  ["running", false],
  ["restarted after every step", true],
])("%s", (_, restarts) => {
  function network() {
    const sim = new Simulation({ rules: RULES }, restarts);
    const check = sim.check("web", ["router"]);
    const loss = (zone: string) => ({ kind: "metric", rule: "loss", check, zone, value: 100, slot: sim.now });
    const silent = (...names: string[]) =>
      sim.see(
        "silent",
        names.map((key) => ({ key, labels: { check: key } })),
      );
    return { sim, loss, silent };
  }

  test("a dependant's lost packets and missing latency add nothing to its parent's page", () => {
    const { sim, loss, silent } = network();
    expect(sim.hear(sim.failing("web"), loss("breach"))).toEqual([]);
    expect(sim.hear(sim.failing("router"))).toEqual(["ops firing router"]);
    expect([...silent("router", "web"), ...sim.wait("10m")]).toEqual([]);
    const suppressed = [...sim.alerts.values()].filter(({ status }) => status === "suppressed");
    expect(suppressed.map(({ rule, labels, cause }) => `${rule} ${labels.check} ${cause}`).sort()).toEqual([
      "down web router",
      "loss web router",
      "silent router router",
      "silent web router",
    ]);

    // The rule on a schedule hears of the recovery later than the others.
    expect(sim.hear(sim.ok("router"), sim.ok("web"), loss("clear"))).toEqual(["ops resolved router"]);
    expect([...sim.wait("30s"), ...silent(), ...sim.wait("10m")]).toEqual([]);
  });

  test("a channel that does not hear of the failure hears of the missing data", () => {
    const { sim, silent } = network();
    sim.configure({ rules: [{}, { ...RULES[2], channels: ["dba"] }] });
    sim.hear(sim.failing("router"));
    expect(silent("router")).toEqual(["dba firing router"]);
  });

  test("what outlasts the outage fires", () => {
    const { sim, loss, silent } = network();
    sim.hear(sim.failing("router"), sim.failing("web"), loss("breach"));
    silent("web");
    const soon = [...sim.hear(sim.ok("router"), sim.ok("web")), ...sim.wait("5s")];
    expect([soon.sort(), sim.wait("1m")]).toEqual([
      ["ops firing web", "ops resolved router"],
      ["ops firing web"],
    ]);
  });
});
