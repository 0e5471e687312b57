import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { Uplink } from "../../agent/uplink.ts";
import { PDU } from "../../agent/snmp/wire/pdu.ts";
import { closedPort } from "../../cli/demo/servers/listeners.ts";
import { compile } from "../../services/query/compiler/compile.ts";
import { withNamedParameters } from "../../services/query/compiler/clickhouse.ts";
import * as bmp from "../../cli/simulator/bmp.ts";
import { ClickHouse } from "../../shared/clickhouse/client.ts";
import { range } from "../../shared/collections.ts";
import { encodeShipment } from "../../shared/shipments.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { CREDENTIAL, Lab, rowsBecome, rowsOf } from "../support/lab.ts";
import { ANY_PORTS, portsOf, sendTcp, sendUdp, type Ports } from "../support/logs/collecting.ts";
import { LINK_DOWN, PORT_3, message, pdu } from "../support/logs/traps.ts";
import { enrollIn } from "../support/played-agent.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const DAY_MS = 86_400_000;
const COMMUNITY = "c0mmunity-of-traps";
const lab = new Lab();
const uplinks: Uplink[] = [];
let engines: FreshEngines;
let up: Up;
let api: Api;
let ports: Ports;

beforeAll(async () => {
  engines = await freshEngines();
  const otlp = `127.0.0.1:${(await closedPort("127.0.0.1")).port}`;
  up = await startUp([], {
    ...ANY_PORTS,
    ROOKERY_OTLP_LISTEN: otlp,
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://${otlp}`,
    OTEL_BSP_SCHEDULE_DELAY: "500",
    ROOKERY_NATS_URL: engines.natsUrl,
    ROOKERY_POSTGRES_URL: engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: engines.clickhouseUrl,
  });
  api = up.api;
  await api.post("/api/apply", {
    credentials: [CREDENTIAL, { ...CREDENTIAL, name: "traps", community: COMMUNITY }],
    partitions: [{ name: "default", trap_credentials: ["traps"] }],
    devices: [
      { ip: "127.60.0.1", hostname: "relay" },
      { ip: "127.60.0.2", hostname: "edge-1" },
    ],
  });
  ports = await portsOf(api);
});
afterAll(async () => {
  for (const uplink of uplinks) uplink.close();
  await Promise.all([lab.close(), up.stop()]);
  await engines.drop();
});

const uidOf = async (ip: string): Promise<string> => (await api.get(`/api/devices/${ip}`)).uid;
const become = (query: string, want: object[], of = api) =>
  rowsBecome(of, query, (rows) => expect(rows).toMatchObject(want));
const problemsBecome = (address: string, problems: object) =>
  become(`in:senders address:${address}`, [{ problems }]);

/** An agent of `tenant` that ships whatever it is given. */
async function playAgent(tenant: Api, name: string) {
  const identity = await enrollIn(tenant, join(up.dataDir, "played", name), name);
  const uplink = new Uplink(() => identity, undefined);
  uplinks.push(uplink);
  uplink.open(identity.urls[0]!);
  return (sequence: number, payload: unknown) => {
    const packed = zstdCompressSync(typeof payload === "string" ? payload : JSON.stringify(payload));
    return uplink.post(
      "/collected/logs",
      encodeShipment({ run: "ab".repeat(8), sequence, items: 1 }, packed),
    );
  };
}
const line = (body: string, more = {}) => ({
  observed: Date.now(),
  address: "127.0.0.9",
  source: "syslog",
  severity: 9,
  body,
  ...more,
});

test.concurrent(
  "syslog is stored with its device, whatever its clock says and whether or not it parses",
  async () => {
    await sendUdp(
      ports.syslog_udp,
      "127.60.0.1",
      "<187>1: edge-1: *Mar  1 2002 00:00:09: %LINK-3-UPDOWN: Gi0/2 is Down",
      "no header\0 at all",
    );
    await become("in:logs ip:127.60.0.1", [{}, {}]);
    await sendTcp(ports.syslog_tcp, "127.60.0.1", "<12>1 2099-01-01T00:00:00Z - app - - - early size=12\n");
    const [relay, edge] = await Promise.all(["127.60.0.1", "127.60.0.2"].map(uidOf));
    const [early] = await become("in:logs ip:127.60.0.1 time:last_5m", [
      { timestamp: "2099-01-01T00:00:00.000Z", hostname: "relay", device_id: relay, severity_text: "WARN" },
      { body: "no header\0 at all", severity_text: null, agent_id: expect.any(String) },
      {
        timestamp: "2002-03-01T00:00:09.000Z",
        device_id: edge,
        event_name: "LINK-3-UPDOWN",
        source: "syslog",
      },
    ]);
    for (const filter of [
      "attributes.size:>11",
      `id:${early.id}`,
      'search:"EARLY size"',
      "body:ear_y%size=%",
    ])
      expect(await rowsOf(api, `in:logs ${filter}`)).toEqual([early]);
    expect(await rowsOf(api, "in:logs ip:127.60.0.1 rollup_stats:severity")).toEqual([
      { total: 3, fatal: 0, error: 1, warning: 1, info: 0, debug: 0 },
    ]);
    await problemsBecome("127.60.0.1", { unparsed: 1, wrong_clock: 2 });
  },
);

test.concurrent(
  "a listed community's link trap has its device polled, and no community is kept",
  async () => {
    const ip = "127.60.1.1";
    const device = await lab.serve(ip, { name: "core", ports: [{ name: "a" }] });
    await api.post("/api/devices", lab.device(ip, { interval: "24h", tables_interval: "1d" }));
    const interfaces = `in:interfaces device_id:${await uidOf(ip)} if_name:a`;
    await become(interfaces, [{ if_oper_status: 1 }]);

    device.port(1).up = false;
    const socket = createSocket("udp4");
    await once(socket.bind(0, ip), "listening");
    socket.send(message(1, "public", pdu(LINK_DOWN, PORT_3)), ports.traps_udp, "127.0.0.1");
    for (const _ of ["the inform", "its repeat"]) {
      socket.send(message(1, COMMUNITY, pdu(LINK_DOWN, PORT_3, PDU.inform)), ports.traps_udp, "127.0.0.1");
      expect([_, (await once(socket, "message"))[0]]).toEqual([
        _,
        message(1, COMMUNITY, pdu(LINK_DOWN, PORT_3, PDU.response)),
      ]);
    }
    socket.close();
    await become(interfaces, [{ if_oper_status: 2 }]);
    await become(`in:logs ip:${ip}`, [
      { source: "trap", event_name: "linkDown", attributes: { ifIndex: 3 } },
    ]);
    await problemsBecome(ip, { not_accepted: 1 });

    const files = await readdir(join(up.dataDir, "agents"), { recursive: true, withFileTypes: true });
    for (const file of files.filter((each) => each.isFile()))
      expect(await readFile(join(file.parentPath, file.name), "latin1").catch(() => "")).not.toContain(
        COMMUNITY,
      );
    expect((await api.send("DELETE", "/api/credentials/traps")).status).toBe(409);

    await api.ok("PATCH", "/api/credentials/traps", { community: "the-next-one" });
    await waitFor("the new community to be taken", async () => {
      await sendUdp(ports.traps_udp, "127.60.1.2", message(1, "the-next-one", pdu("1.3.6.1.6.3.1.1.5.1")));
      return (await rowsOf(api, "in:logs event_name:coldStart")).length;
    });
  },
);

test.concurrent("routes are stored, and a stream that is not BMP harms no other", async () => {
  const attributes = [
    bmp.attribute(2, bmp.segment(2, 4, 64501, 64502)),
    bmp.attribute(8, bmp.numbers(2, 1, 2)),
  ];
  const prefixes = [bmp.prefix("203.0.113.0/25")];
  const broken = bmp.update({ announced: [Buffer.of(99)] });
  const stream = [
    bmp.peerUp(),
    bmp.update({ attributes, announced: prefixes }),
    broken,
    bmp.update({ withdrawn: prefixes }),
  ];
  await sendTcp(ports.bmp_tcp, "127.60.2.1", "GET / HTTP/1.1\r\n\r\n");
  await sendTcp(ports.bmp_tcp, "127.60.0.2", Buffer.concat(stream));
  await become("in:bmp_events network:203.0.113.0/24 sort:time:asc", [
    {
      event_type: "route_update",
      as_path: "64501 64502",
      origin_asn: 64502,
      communities: ["1:2"],
      med: null,
    },
    {
      event_type: "route_withdraw",
      prefix_length: 25,
      router_name: "edge-1",
      device_id: await uidOf("127.60.0.2"),
    },
  ]);
  await Promise.all(
    ["127.60.2.1", "127.60.0.2"].map((address) => problemsBecome(address, { bad_message: 1 })),
  );
});

test.concurrent("OTLP refuses what it cannot take, and takes the rest of a request", async () => {
  const otlp = new Api(`http://127.0.0.1:${ports.otlp_http}`);
  const zipped = otlp.with({ "content-encoding": "gzip" });
  const replies = await Promise.all([
    otlp.send("GET", "/v1/logs"),
    otlp.send("POST", "/v1/profiles", {}),
    otlp.with({ "content-type": "text/plain" }).send("POST", "/v1/logs", "{}"),
    otlp.send("POST", "/v1/logs", "{"),
    zipped.send("POST", "/v1/logs", "{}"),
    zipped.send("POST", "/v1/logs", gzipSync(Buffer.alloc(9 * 2 ** 20))),
    otlp.send("POST", "/v1/logs", Buffer.alloc(9 * 2 ** 20)),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([405, 404, 415, 400, 400, 413, 413]);

  const start = Date.now() - 60_000;
  const dataPoints = [
    ...range(3).map((step) => ({ timeUnixNano: `${start + 2000 * step}000000`, asInt: 10 * step })),
    "?",
  ];
  const request = {
    resourceMetrics: [{ scopeMetrics: [{ metrics: [{ name: "sent", sum: { dataPoints } }] }] }],
  };
  for (const _ of ["first", "again"])
    expect([_, await otlp.post("/v1/metrics", request)]).toMatchObject([
      _,
      { partialSuccess: { rejectedDataPoints: "1" } },
    ]);
  await become("in:timeseries metric_name:sent", [{ value: 20 }, { value: 10 }, { value: 0 }]);
  await become("in:timeseries metric_name:sent time:last_1h bucket:30d agg:rate", [{ value: 5 }]);
});

test.concurrent("a tail gets each line once, from both lanes and however late", async () => {
  const tenant = await api.newTenant("tailing");
  // These two names fall into different lanes.
  const [one, other] = await Promise.all(["a", "d"].map((name) => playAgent(tenant, name)));
  const tail = (more = {}) => tenant.post("/api/logs/tail", { query: "!body:noise", limit: 7, ...more });
  let { cursor } = await tail();

  const sent: string[] = [];
  const sending = Promise.all(
    [one!, other!].map(async (ship, lane) => {
      for (const round of range(4)) {
        const bodies = range(5).map((index) => `${lane} ${round} ${index}`);
        sent.push(...bodies);
        await ship(round + 1, {
          logs: [...bodies, "noise"].map((body) => line(body, { observed: Date.now() - round * DAY_MS })),
        });
      }
    }),
  );
  const seen: any[] = [];
  await waitFor("every line", async () => {
    const page = await tail({ cursor });
    cursor = page.cursor;
    return seen.push(...page.results) >= 40 && !page.has_more;
  });
  await sending;
  expect(seen.map(({ body }) => body).sort()).toEqual(sent.sort());
  expect(new Set(seen.map(({ id }) => id.at(-1))).size).toBe(2);
  expect((await tail({ cursor })).results).toEqual([]);
  expect((await tail()).results).toHaveLength(7);
  for (const wrong of [{ query: "in:events" }, { query: "sort:body" }, { query: "nope:1" }, { cursor: "x" }])
    expect((await tenant.send("POST", "/api/logs/tail", wrong)).status).toBe(400);
});

test.concurrent("a rule promotes each line once, up to its limit, and an event rule alerts", async () => {
  const tenant = await api.newTenant("ruling");
  const refused = await tenant.send("POST", "/api/log-rules", { name: "typo", match: "levle:ERROR" });
  expect(refused.body.error).toContain("did you mean level?");
  await tenant.post("/api/apply", {
    log_rules: [
      { name: "fans", match: "level:>=ERROR search:fan attributes.unit:>1", max_per_minute: 2 },
      { name: "off", match: "search:fan", enabled: false },
    ],
    alert_rules: [{ name: "hot", type: "event", match: "log_name:log name:fans", by: ["sender"] }],
  });
  const ship = await playAgent(tenant, "edge");
  const fan = (number: number, more = {}) =>
    line(`Fan ${number}`, { severity: 17, attributes: { unit: 2 }, ...more });
  const payload = { logs: [fan(0, { severity: 13 }), fan(1), fan(2), fan(3), fan(4, { address: "::1" })] };
  await ship(1, payload);
  await ship(1, payload);
  await ship(2, { logs: [line("the end")] });

  await become("in:logs body:the%", [{}], tenant);
  const [first] = await become(
    "in:events log_name:log sort:time:asc",
    ["127.0.0.9: Fan 1", "127.0.0.9: Fan 2", "::1: Fan 4"].map((text) => ({
      name: "fans",
      severity: "High",
      message: text,
      sender: text.split(": ")[0],
    })),
    tenant,
  );
  await become(`in:logs id:${first.unmapped.log_id}`, [{ body: "Fan 1" }], tenant);
  expect(await tenant.get("/api/log-rules/fans")).toMatchObject({ promoted: 3, suppressed: 1 });
  await become("in:alerts rule:hot title:%.9", [{ status: "firing", title: "hot: 127.0.0.9" }], tenant);
});

const blankSpan = () => ({
  ...line(""),
  trace_id: "1".repeat(32),
  span_id: "1".repeat(16),
  name: "",
  kind: 0,
  status: 0,
  status_message: "",
  events: [],
  links: [],
});

test.concurrent("without its root, a trace is named after the longer of its first spans", async () => {
  const tenant = await api.newTenant("rootless");
  const ship = await playAgent(tenant, "tracer");
  const startMs = Date.now();
  const at = (ms: number) => `${startMs + ms}000000`;
  const spans = [
    { name: "child", span_id: "3".repeat(16), parent_id: "2".repeat(16), end: at(1) },
    { name: "parent", span_id: "2".repeat(16), parent_id: "1".repeat(16), end: at(2) },
  ].map((span) => ({ ...blankSpan(), start: at(0), ...span }));
  await ship(1, { spans });
  await become("in:trace_summaries time:last_5m", [{ root_span_name: "parent", span_count: 2 }], tenant);
});

test.concurrent("no payload holds up a lane", async () => {
  const tenant = await api.newTenant("lying");
  await tenant.post("/api/apply", {
    credentials: [CREDENTIAL],
    partitions: [{ name: "default", trap_credentials: ["lab"] }],
    log_rules: [{ name: "all", match: "has:body" }],
  });
  const ship = await playAgent(tenant, "liar");
  const days = range(400).map((day) => Date.now() + (day - 300) * DAY_MS);
  const sample = { ...line(""), name: "m", unit: "", value: 1, is_delta: false };
  const payloads = [
    "not JSON",
    { logs: range(5001) },
    `{"logs":[${JSON.stringify(line("deep")).slice(0, -1)},"attributes":{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}}]}`,
    {
      logs: days.map((observed) => line("\0\ud800", { observed, host: "\0" })),
      samples: days.map((time) => ({ ...sample, time })),
    },
    {
      spans: [{ ...blankSpan(), start: "9".repeat(19), end: "0" }],
      logs: [null, line("x", { severity: 99 }), line("after all that")],
    },
  ];
  for (const [index, payload] of payloads.entries()) await ship(index + 1, payload);
  await become("in:logs search:after", [{ body: "after all that" }], tenant);
  await become("in:logs stats:count() as n", [{ n: 401 }], tenant);
  await become("in:trace_summaries time:last_5m", [{ duration_ms: 0 }], tenant);
  await api.ok("DELETE", "/api/tenants/lying");
});

test("Rookery stores its own traces, and storing them makes none", async () => {
  const { headers } = await api.send("GET", "/api/checks");
  await become(`in:trace_summaries trace_id:${headers.get("x-trace-id")}`, [
    { root_service_name: "rookery", root_span_name: "GET /api/checks", service_set: ["rookery"] },
  ]);
  expect(await rowsOf(api, 'in:traces name:"% LOGS"')).toEqual([]);
});

test.each([
  ["in:logs search:zebra", "by_text"],
  [`in:logs trace_id:${"f".repeat(32)}`, "by_trace"],
  [`in:trace_summaries trace_id:${"f".repeat(32)}`, "by_trace"],
  ["in:bmp_events prefix:10.0.0.0/8", "by_prefix"],
])("%s is served by an index", async (text, index) => {
  const { plan } = compile(text, { tenant: "default", now: Date.now() }) as any;
  const { query, parameters } = withNamedParameters(plan.source);
  const clickhouse = new ClickHouse(engines.clickhouseUrl, { measure: (_, work) => work() });
  await clickhouse
    .bytes(`SELECT count() ${query} SETTINGS force_data_skipping_indices = '${index}'`, parameters)
    .finally(() => clickhouse.close());
});
