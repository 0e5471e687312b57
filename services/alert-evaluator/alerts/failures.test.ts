import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import { Simulation } from "../../../test/support/alert-simulation.ts";

function network(dependencies: Record<string, string[]>): Simulation {
  const sim = new Simulation({}, false);
  for (const [name, parents] of Object.entries(dependencies)) sim.check(name, parents);
  return sim;
}

test("a failing check has its parent probed, and fires when the parent is well", () => {
  const sim = network({ web: ["router"] });
  expect([sim.hear(sim.failing("web")), sim.startRuns()]).toEqual([[], ["router"]]);
  expect(sim.hear(sim.ok("router"))).toEqual(["ops firing web"]);
});

test("a parent's probe from before the failure clears nothing", () => {
  const sim = network({ web: ["router"], mail: ["router"] });
  sim.hear(sim.failing("web"));
  sim.startRuns();
  const answer = sim.ok("router");
  sim.wait("10ms");
  expect([sim.hear(sim.failing("mail")), sim.startRuns()]).toEqual([[], []]);
  expect([sim.hear(answer), sim.startRuns()]).toEqual([["ops firing web"], ["router"]]);
  expect(sim.hear(sim.failing("router"))).toEqual(["ops firing router"]);
});

test("a parent that never answers does not hide the failure", () => {
  const sim = network({ web: ["router"] });
  sim.hear(sim.failing("web"));
  sim.startRuns();
  expect(sim.wait("13s")).toEqual(["ops firing web"]);
});

test("a suppressed alert names the topmost cause", () => {
  const sim = network({ switch: ["router"], web: ["switch"] });
  sim.hear(sim.failing("web"), sim.failing("switch"));
  expect(sim.alertOf("web")).toMatchObject({
    status: "suppressed",
    suppressed_by: "dependency",
    cause: "switch",
  });
  expect(sim.hear(sim.failing("router"))).toEqual(["ops firing router"]);
  expect([sim.alertOf("web").cause, sim.alertOf("switch").cause]).toEqual(["router", "router"]);
});

test("after the parent recovers it takes a fresh failure, which is asked for an interval later", () => {
  const sim = network({ web: ["router"] });
  sim.hear(sim.failing("router"), sim.failing("web"));
  expect(sim.hear(sim.ok("router"))).toEqual(["ops resolved router"]);
  expect([sim.wait("29s"), sim.startRuns(), sim.wait("1s"), sim.startRuns()]).toEqual([[], [], [], ["web"]]);
  expect([sim.hear(sim.failing("web")), sim.startRuns()]).toEqual([[], ["router"]]);
  expect(sim.hear(sim.ok("router"))).toEqual(["ops firing web"]);
});

test("a parent that is only slow explains nothing", () => {
  const sim = network({ web: ["router"] });
  sim.hear(sim.failing("web"));
  sim.startRuns();
  expect(sim.hear(sim.failing("router", { status: "WARNING" }))).toEqual(["ops firing web"]);
});

test("one outage gives one notification and one recovery, in whatever order the results arrive", () => {
  const children = range(12).map((index) => `c${index}`);
  const names = ["router", ...children];
  // Each name occurs twice: first for its failure, then for its recovery.
  const orders = fc.shuffledSubarray([...names, ...names], { minLength: 2 * names.length });
  fc.assert(
    fc.property(orders, (order) => {
      const sim = network(Object.fromEntries(children.map((name) => [name, ["router"]])));
      const failures = new Map(names.map((name) => [name, sim.failing(name)]));
      sim.wait("1s");
      const sent = order.flatMap((name) => {
        const signal = failures.get(name) ?? sim.ok(name);
        failures.delete(name);
        sim.startRuns();
        return sim.hear(signal);
      });
      expect([...sent, ...sim.wait("1h")]).toEqual(["ops firing router", "ops resolved router"]);
    }),
    { seed: 3, numRuns: 200 },
  );
});
