import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { sum } from "../../../shared/collections.ts";
import { ranges } from "../../../shared/contracts/discovery.ts";
import type { ChunkReport } from "../../../shared/contracts/sweep.ts";
import { Backlog, chunkSize } from "./backlog.ts";
import { Crew, type Turn } from "./crew.ts";
import { hostsIn, reportProblem } from "./report.ts";

const specOf = (more: object = {}) => ranges.spec.parse({ name: "lab", cidr: "192.0.2.0/24", ...more });
const agent = (name: string, canPing = true) => ({ tenant: "t", name, poller: "p", canPing });
const TERMS = { rate: 1000, ping: true, chunksAtOnce: 3, sendsOnMs: 3000 };

test.each([
  ["the defaults", {}, 1000, 112],
  ["ping alone at a high rate", { ports: [] }, 1_000_000, 4096],
  ["more ports than can be open at once", {}, 1_000_000, 147],
  ["a rate below the cost of one address", { credentials: ["a", "b", "c"] }, 10, 1],
])("a chunk is a second's work with %s", (_name, fields, rate, size) => {
  expect(chunkSize(specOf(fields), rate)).toBe(size);
});

test("a backlog has what the log lacks, and excluded addresses do not count towards a chunk", () => {
  const backlog = new Backlog(specOf({ exclude: ["192.0.2.64/26"] }), [
    [10, 60],
    [200, 254],
  ]);
  const first = backlog.take(20);
  expect([first, backlog.take(20)]).toEqual([
    [0, 10],
    [60, 144],
  ]);
  backlog.giveBack(first);
  expect([backlog.take(100), backlog.take(100), backlog.isEmpty]).toEqual([[0, 10], [144, 200], true]);
});

test("however agents come, go and fail, together they never have more than the rate", () => {
  const all = ["a", "b", "c", "d"].map((name) => agent(name));
  const step = fc.tuple(
    fc.subarray(all),
    fc.nat(),
    fc.constantFrom("answered", "faulty", "lost"),
    fc.nat(1500),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
      const crew = new Crew(TERMS);
      const sending = new Map<Turn, number>();
      let now = 0;
      for (const [online, pick, how, passed] of steps) {
        now += passed;
        const chosen = crew.choose(online);
        for (let turn; (turn = crew.nextTurn(chosen, now));) sending.set(turn, Infinity);
        const byAgent = Map.groupBy(
          [...sending].filter(([, until]) => until > now),
          ([turn]) => turn.agent,
        );
        const rates = [...byAgent.values()].map((turns) => Math.max(...turns.map(([{ rate }]) => rate)));
        expect(sum(rates)).toBeLessThanOrEqual(TERMS.rate + 1e-6);

        const open = [...sending].filter(([, until]) => until === Infinity);
        const [turn] = open[pick % open.length] ?? [];
        if (!turn) continue;
        crew.end(turn, how, now);
        sending.set(turn, how === "lost" ? now + TERMS.sendsOnMs : now);
      }
    }),
  );
});

test("an agent that cannot ping sweeps only if none can, and one that keeps failing is left out", () => {
  const [crew, able, unable] = [new Crew(TERMS), agent("a"), agent("b", false)];
  const portions = [];
  while (crew.choose([able, unable])[0] === able) {
    const turn = crew.nextTurn([able], 0)!;
    portions.push(1 / turn.portion);
    crew.end(turn, "faulty", 0);
  }
  expect(portions).toEqual([1, 2, 4, 8, 16, 32]);
  expect(crew.choose([able, unable])).toEqual([unable]);
});

const spec = specOf({ exclude: ["192.0.2.14"], ports: [22], credentials: ["lab"] });
const chunk = { span: [10, 15], backlog: new Backlog(spec, []), spec } as const;
const identity = { serial_numbers: [], macs: [], addresses: [] };
const honest: ChunkReport = {
  ping: [250, -1, -1, -2, -1],
  snmp: ["timeout", "wrong_digest", "timeout", "excluded", "timeout"],
  hosts: [
    { index: 2, ports: [{ port: 22 }] },
    { index: 4, mac: "00:00:5e:00:53:01" },
  ],
};

test("a host is found by its ping, an open port or a refusal of SNMP, but not by an entry in ARP", () => {
  expect(reportProblem(honest, chunk)).toBeUndefined();
  expect(hostsIn(honest, chunk).map(({ ip, ping, snmp }) => [ip, ping, snmp])).toEqual([
    ["192.0.2.11", "answered", "timeout"],
    ["192.0.2.12", "silent", "wrong_digest"],
    ["192.0.2.13", "silent", "timeout"],
  ]);
});

test.each<[string, Partial<ChunkReport>]>([
  ["as many addresses", { ping: [1, 1, 1, -2, 1, 1] }],
  ["as many addresses", { snmp: [] }],
  ["an excluded address", { ping: [1, 1, 1, 1, 1] }],
  ["a host outside the chunk", { hosts: [{ index: 5 }] }],
  ["a host outside the chunk", { hosts: [{ index: 3 }] }],
  ["a port that was not asked for", { hosts: [{ index: 0, ports: [{ port: 23 }] }] }],
  ["a credential that was not given", { hosts: [{ index: 0, snmp: { secret: 1, identity } }] }],
])("a report is refused: %s", (problem, lie) => {
  expect(reportProblem({ ...honest, ...lie }, chunk)).toContain(problem);
});
