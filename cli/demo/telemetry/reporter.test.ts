import { expect, test } from "@jest/globals";
import ipaddr from "ipaddr.js";
import { BmpSession } from "../../../agent/collectors/bmp/session.ts";
import { range, sum } from "../../../shared/collections.ts";
import { decoding } from "../../../test/support/flows.ts";
import { Network, OUTAGE_CYCLE } from "../network/network.ts";
import type { Collectors } from "./collectors.ts";
import { ROUTER_SAMPLING } from "./exporters.ts";
import { Reporter, addressOf } from "./reporter.ts";

/** What is sent at each of these times. */
function sentAt(...timesMs: number[]) {
  let clockMs = 0;
  const network = new Network("demo", () => clockMs);
  const { send, problems } = decoding();
  const [flows, traps]: [any[], string[]] = [[], []];
  const routing: Buffer[] = [];
  const collectors: Pick<Collectors, "send" | "trap" | "monitor"> = {
    send(collector, from, datagram) {
      if (collector === "flows") flows.push(...send(datagram as Buffer, { from, at: Date.now() }));
    },
    trap: (from, _, oid) => void traps.push(`${from} ${oid}`),
    monitor: (_, opening, changes) =>
      void routing.push(...(routing.length > 0 ? [] : [opening()]), ...changes),
  };
  const reporter = new Reporter(network, collectors as Collectors);
  for (clockMs of timesMs) {
    network.advance();
    reporter.report(clockMs);
  }
  return { flows, traps, problems, routing };
}

test("the agent decodes both exporters without a problem, and their addresses are nobody's", () => {
  const { flows, problems } = sentAt(...range(5).map((second) => second * 1000));
  for (const name of ["hq-router", "hq-core-1"] as const)
    expect(problems(addressOf(name), Date.now())).toEqual({});
  const ranges = flows.flatMap(({ src_ip, dst_ip }) =>
    [src_ip, dst_ip].map((ip) => ipaddr.process(ip).range()),
  );
  expect(new Set(ranges)).toEqual(new Set(["private", "uniqueLocal", "reserved"]));

  const ofRouter = flows.filter(({ origin }) => origin.startsWith(`${addressOf("hq-router")} `));
  const gbps = (sum(ofRouter.map(({ bytes }) => bytes)) * ROUTER_SAMPLING * 8) / 5e9;
  expect(gbps).toBeGreaterThan(1);
  expect(gbps).toBeLessThan(2.5);
});

test("only its neighbour tells of the switch that dies", () => {
  const { traps } = sentAt(OUTAGE_CYCLE.upMs - 1000, OUTAGE_CYCLE.upMs);
  expect(traps).toEqual([`${addressOf("hq-core-2")} 1.3.6.1.6.3.1.1.5.3`]);
});

test("the router tells of its provider and its routes, and then of the one that flaps", () => {
  const session = new BmpSession();
  const messages = [...session.split(Buffer.concat(sentAt(0, 44_000, 45_000, 46_000, 90_000).routing))];
  const events = messages.flatMap((message) => session.read(message).events);
  expect(events).toHaveLength(14);
  expect([events[0], ...events.slice(-2)]).toMatchObject([
    { type: "peer_up" },
    { type: "route_withdraw", prefix: "203.0.113.192/26" },
    { type: "route_update", prefix: "203.0.113.192/26" },
  ]);
});
