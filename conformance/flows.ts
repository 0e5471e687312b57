import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { flowPortOf } from "../bench/support/instance.ts";
import { sum } from "../shared/collections.ts";
import type { ClientOptions } from "../shared/contracts/http-client.ts";
import { pause } from "../shared/loops.ts";
import { judge, readExpected, rowsOf, type Verdict } from "./verdict.ts";

const count = z.number().optional();
const address = z.string().optional();
const expectation = z.strictObject({
  protocol: z.string(),
  flows: count,
  bytes: count,
  packets: count,
  sampling_rate: count,
  first: z
    .strictObject({
      src_ip: address,
      dst_ip: address,
      src_port: count,
      dst_port: count,
      protocol: count,
      bytes: count,
      packets: count,
    })
    .optional(),
  notes: z.string().optional(),
});
type Case = Readonly<{
  name: string;
  address: string;
  datagrams: Buffer[];
  expected: z.output<typeof expectation>;
}>;

const senderRow = z.object({
  address: z.string(),
  messages: z.number(),
  items: z.number(),
  protocols: z.array(z.string()),
  sampling_rates: z.array(z.string()),
});
type Sender = z.output<typeof senderRow>;

const EXPECTED = "expected.json";
const WAIT_MS = 60_000;

async function readCase(directory: string, name: string, index: number): Promise<Case> {
  const files = (await readdir(join(directory, name))).filter((file) => file.endsWith(".bin")).sort();
  return {
    name,
    address: `127.102.${Math.floor(index / 250)}.${(index % 250) + 1}`,
    datagrams: await Promise.all(files.map((file) => readFile(join(directory, name, file)))),
    expected: await readExpected(expectation, join(directory, name, EXPECTED)),
  };
}

async function send({ address: from, datagrams }: Case, port: number): Promise<void> {
  const socket = createSocket("udp4");
  await once(socket.bind(0, from), "listening");
  for (const datagram of datagrams)
    await new Promise((sent) => socket.send(datagram, port, "127.0.0.1", sent));
  await once(socket.close(), "close");
}

/** Until the agent has had every datagram and all that it decoded is stored, whatever is expected. */
async function settled(client: ClientOptions, cases: readonly Case[]): Promise<Sender[]> {
  const deadline = performance.now() + WAIT_MS;
  for (;;) {
    const senders = (await rowsOf(client, "in:senders collector:flows limit:10000")).map((row) =>
      senderRow.parse(row),
    );
    const [stored] = await rowsOf(client, "in:flows raw:true stats:count() as flows");
    const isHeard =
      sum(senders.map(({ messages }) => messages)) === sum(cases.map(({ datagrams }) => datagrams.length));
    if ((isHeard && stored?.flows === sum(senders.map(({ items }) => items))) || performance.now() > deadline)
      return senders;
    await pause(250);
  }
}

function prefixed(values: object = {}): Record<string, unknown> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [`first.${key}`, value]));
}

async function judgeCase(
  client: ClientOptions,
  { name, address: from, expected }: Case,
  sender: Sender | undefined,
): Promise<Verdict> {
  const all = `in:flows source_address:${from}`;
  const sums =
    "count() as flows, sum(bytes_sampled) as bytes, sum(packets_sampled) as packets, sum(bytes_total) as scaled";
  const [totals = {}] = await rowsOf(
    client,
    `${all} stats:"${sums}, min(sampling_rate) as low, max(sampling_rate) as high"`,
  );
  const [flow] = await rowsOf(client, `${all} sort:time:asc limit:1`);
  const { first, notes, ...wanted } = expected;
  const { bytes, sampling_rate: rate } = wanted;
  return judge(
    name,
    {
      ...wanted,
      ...prefixed(first),
      ...(bytes !== undefined && rate !== undefined && { scaled: bytes * rate }),
    },
    {
      flows: totals.flows,
      bytes: totals.bytes ?? 0,
      packets: totals.packets ?? 0,
      scaled: totals.scaled ?? 0,
      protocol: flow?.flow_source ?? sender?.protocols.join(),
      // An exporter can state its rate without sending a flow.
      sampling_rate: flow
        ? totals.low === totals.high
          ? totals.low
          : "mixed"
        : Number(sender?.sampling_rates.join()),
      ...prefixed({
        ...flow,
        protocol: flow?.protocol_num,
        bytes: flow?.bytes_sampled,
        packets: flow?.packets_sampled,
      }),
    },
  );
}

export async function checkFlows(client: ClientOptions, directory: string): Promise<Verdict[]> {
  const names = (await readdir(directory))
    .filter((name) => existsSync(join(directory, name, EXPECTED)))
    .sort();
  if (names.length === 0) throw new Error(`${directory} holds no folder with an ${EXPECTED}`);
  const cases = await Promise.all(names.map((name, index) => readCase(directory, name, index)));
  const port = await flowPortOf(client);
  for (const each of cases) await send(each, port);

  const senders = await settled(client, cases);
  const verdicts: Verdict[] = [];
  for (const each of cases)
    verdicts.push(
      await judgeCase(
        client,
        each,
        senders.find((sender) => sender.address === each.address),
      ),
    );
  return verdicts;
}
