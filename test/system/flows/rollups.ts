import { beforeAll, expect, test } from "@jest/globals";
import { savedUrl } from "../../../cli/embedded/engines.ts";
import { netflow5 } from "../../../cli/simulator/flows/netflow.ts";
import { FLOW_SUMMARIES } from "../../../services/query/catalogue/flow-summaries.ts";
import { range, sum } from "../../../shared/collections.ts";
import { ROLLUPS } from "../../../shared/flows/rollups.ts";
import type { Api } from "../../support/api.ts";
import { onClickHouse } from "../../support/engines.ts";
import { exporterAt, rollupInserts } from "../../support/flows.ts";
import { rowsBecome } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../flows.test.ts";

const [HOUR_MS, FLOWS] = [3_600_000, 6000];
const START = Math.floor(Date.now() / HOUR_MS - 5) * HOUR_MS;
const between = (fromMs: number, toMs: number) =>
  `time:[${new Date(START + fromMs).toISOString()},${new Date(START + toMs).toISOString()}]`;
const RAGGED = between(1_234_567, 3 * HOUR_MS + 754_321);
const UNTIL_NOW = `time:[${new Date(START + 1_234_567).toISOString()},]`;
const SUMS =
  "sum(bytes_total) as bytes, sum(packets_in) as packets, count() as flows, avg(bytes_out) as mean";

export function rollupTests(site: Site): void {
  let api: Api;
  const ask = (query: string, more: object = {}) =>
    api.post("/api/query", { query: `in:flows ${query}`, limit: 10_000, ...more });

  beforeAll(async () => {
    api = await site.up.api.newTenant("sums");
    const url = (await savedUrl(site.up.dataDir, "clickhouse"))!;
    const pick = (salt: number, values: string) =>
      `[${values}][1 + cityHash64(number, ${salt}) % length([${values}])]`;
    const addresses =
      "'::', '10.0.0.1', '10.0.0.2', '10.0.1.1', '203.0.113.9', '2001:db8::1', '2001:db8:1::1'";
    for (const half of [0, 1]) {
      await onClickHouse(
        url,
        `INSERT INTO flows (tenant, time, block, row, partition, sampler_address, exporter_name, direction, src_ip, dst_ip, dst_port,
           protocol, app, in_if, dst_country, src_as, sampling_rate, bytes, packets, reverse_bytes, reverse_packets)
         SELECT 'sums', fromUnixTimestamp64Milli(toInt64(${START} + number * 2400)), 8, number, 'default', '192.0.2.1',
           ${pick(1, "'east', 'west'")}, ${pick(2, "'ingress', 'egress'")}, toIPv6(${pick(3, addresses)}), toIPv6(${pick(4, addresses)}),
           ${pick(5, "22, 80, 8080")}, ${pick(6, "1, 6, 17, 253")}, ${pick(7, "'ssh', 'http', 'unknown'")}, number % 3,
           ${pick(8, "'', 'NZ', 'DE'")}, ${pick(9, "0, 64500")}, ${pick(10, "1, 1000")}, 40 + number, 1 + number % 9, number % 5, number % 2
         FROM numbers(${FLOWS}) WHERE number % 2 = ${half}`,
      );
    }
    for (const insert of rollupInserts("tenant = 'sums'")) await onClickHouse(url, insert);
  });

  test("what the consumer sums is what each rollup's view says, row for row", async () => {
    const url = (await savedUrl(site.up.dataDir, "clickhouse"))!;
    const hosts = ["10.1.0.7", "10.1.0.8", "203.0.113.9", "203.0.113.200", "198.51.100.1"];
    const flowAt = (at: number) => ({
      ...{ src: hosts[at % 5]!, dst: hosts[at % 4]!, dstPort: [22, 443, 9][at % 3]!, inIf: at % 7 },
      ...{ srcAs: at % 11 === 0 ? 64_999 : 0, bytes: 2 ** 32 - 1 - at, packets: at },
    });
    for (const address of ["127.60.0.1", "127.60.9.9"]) {
      const send = await exporterAt(address, site.port);
      const datagrams = range(10).map((first) => range(30).map((at) => flowAt(30 * first + at)));
      await send(...datagrams.map((flows, index) => netflow5(flows, { sampling: 1 + 1000 * (index % 2) })));
    }
    await rowsBecome(
      site.up.api,
      "in:flows bytes_sampled:>4000000000 flow_source:netflow5 stats:count() as n",
      (rows) => expect(rows).toEqual([{ n: 600 }]),
    );
    for (const { table, keys, followers } of ROLLUPS) {
      const sums = FLOW_SUMMARIES.sums.map((name) => `toString(sum(${name}))`);
      const read = (from: string) =>
        onClickHouse(
          url,
          `SELECT time, ${[...keys, ...followers, ...sums].join()} FROM ${from} WHERE tenant = 'default' GROUP BY ALL ORDER BY ALL`,
        );
      await waitFor(table, async () => {
        const [stored, wanted] = [await read(table), await read(`as_${table}`)];
        expect(stored).toEqual(wanted);
        return stored.length > 20;
      });
    }
  });

  test.each([
    { query: `stats:"${SUMS}"`, from: "traffic_hours" },
    {
      query: `${RAGGED} stats:"${SUMS} by app, protocol_name, in_if"`,
      from: "traffic_minutes traffic_hours",
    },
    {
      query: `${UNTIL_NOW} !in_if:1 stats:"count(in_if) as known, count_distinct(app) as apps by exporter"`,
      from: "traffic_minutes traffic_hours",
    },
    {
      query: `${RAGGED} stats:"sum(if(direction = ingress, 1, 0)) as inward by protocol_group"`,
      from: "traffic_minutes traffic_hours",
    },
    {
      query: `${RAGGED} !dst_country:nz stats:"${SUMS} by dst_country, src_as"`,
      from: "place_minutes place_hours",
    },
    { query: `${RAGGED} stats:"${SUMS} by src_ip" having:flows>1`, from: "sources" },
    {
      query: `${RAGGED} has:dst_ip dst_cidr:(10.0.0.0/8,2001:db8::/32) stats:"${SUMS} by dst_cidr:24"`,
      from: "destinations",
    },
    {
      query: `${RAGGED} stats:"count_distinct(src_ip) as hosts, count(src_ip) as known, max(src_ip) as last"`,
      from: "sources",
    },
    { query: `${RAGGED} bucket:10m agg:sum series:app`, from: "traffic_minutes" },
    { query: `${RAGGED} bucket:1h agg:count series:src_ip`, from: "sources" },
    { query: `${RAGGED} bucket:2h agg:rate value_field:bits_total`, from: "traffic_minutes traffic_hours" },
    { query: `${RAGGED} bucket:5m`, from: "traffic_minutes" },
    { query: `${RAGGED} bucket:90s agg:sum` },
    { query: `${between(10_000, 50_000)} stats:"${SUMS}"` },
    { query: `${RAGGED} stats:"${SUMS} by src_ip, dst_ip"` },
    { query: `${RAGGED} dst_port:80% stats:"${SUMS}"` },
    { query: `${RAGGED} stats:"max(bytes_total) as largest by app"` },
    { query: `${RAGGED} stats:"sum(in_if) as nonsense"` },
    { query: `${RAGGED} bytes_total:>5000 stats:count() as large` },
  ])("$query gives what single flows do, from $from", async ({ query, from }) => {
    const [picked, single] = [await ask(query), await ask(`${query} raw:true`)];
    expect(single.results.length).toBeGreaterThan(0);
    expect(picked.results).toEqual(single.results);
    expect([picked.read_from, single.read_from]).toEqual([
      from?.split(" ").map((name) => `flow_${name}`),
      undefined,
    ]);
  });

  test.each([
    { shape: "stats:count() as value" },
    { shape: "stats:count() as value by app" },
    { shape: "bucket:1h agg:count" },
  ])("a filter and its negation add up to all flows, with $shape", async ({ shape }) => {
    const count = async (filter: string) =>
      sum((await ask(`time:last_1d ${filter} ${shape}`)).results.map(({ value }: any) => value));
    expect((await count("dst_country:nz")) + (await count("!dst_country:nz"))).toBe(FLOWS);
  });

  test("addresses are filtered, grouped and paged by their value", async () => {
    const keysOf = async (query: string) => (await ask(query)).results.map((row) => Object.values(row)[0]);
    expect(await keysOf("stats:count() as n by src_cidr:24 sort:src_cidr:asc")).toEqual([
      ...[null, "10.0.0.0/24", "10.0.1.0/24", "203.0.113.0/24", "2001:d00::/24"],
    ]);
    expect(await keysOf("src_ip:::/0 stats:count() as n by src_ip sort:src_ip:asc")).toEqual([
      "2001:db8::1",
      "2001:db8:1::1",
    ]);
    expect(await keysOf("src_ip:10.0.0.% stats:count() as n by src_ip sort:src_ip")).toEqual([
      "10.0.0.2",
      "10.0.0.1",
    ]);
    expect((await ask(`${between(0, 2399)} stats:count() as n`)).results).toEqual([{ n: 1 }]);
    expect(
      (await ask(`${between(0, HOUR_MS - 1)} bucket:1h agg:rate value_field:packets_sampled`)).results[0]
        .value,
    ).toBeCloseTo(8241 / 3600, 6);

    const query = `${between(0, 240_000)} sort:src_ip`;
    const paged: unknown[] = [];
    for (let cursor = undefined as string | undefined | null; cursor !== null;) {
      const { results, pagination } = await ask(query, { limit: 40, cursor });
      paged.push(...results);
      cursor = pagination.next_cursor;
    }
    expect([paged.length, paged]).toEqual([101, (await ask(query)).results]);
  });

  test("ip and port filter by either end", async () => {
    const count = async (filters: string) => (await ask(`${filters} stats:count() as n`)).results[0].n;
    const [from, to, both] = [
      await count("src_ip:10.0.0.0/24"),
      await count("dst_ip:10.0.0.0/24"),
      await count("src_ip:10.0.0.0/24 dst_ip:10.0.0.0/24"),
    ];
    expect(both).toBeGreaterThan(0);
    expect([await count("ip:10.0.0.0/24"), await count("!ip:10.0.0.0/24")]).toEqual([
      from + to - both,
      FLOWS - from - to + both,
    ]);
    expect([await count("port:22 app:SSH"), await count("port:0")]).toEqual([
      await count("dst_port:22 app:ssh"),
      FLOWS,
    ]);
    await expect(ask("stats:count() as n by ip")).rejects.toThrow("ip only filters; use src_ip or dst_ip");
  });

  test("a query that only expired flows could answer says so", async () => {
    expect((await ask("time:last_30d stats:count() as n by dst_port")).warnings).toEqual([
      expect.stringContaining("kept for only 7d"),
    ]);
    expect((await ask("time:last_30d stats:count() as n by app")).warnings).toEqual([]);
  });
}
