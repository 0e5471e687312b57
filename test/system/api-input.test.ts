import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { json, text } from "node:stream/consumers";
import { chunks } from "../../shared/collections.ts";
import type { Api, Reply } from "../support/api.ts";
import { startUp, type Up } from "../support/rookery.ts";

const MIB = 1024 * 1024;
const tcp = { name: "c", type: "tcp", host: "127.0.0.1", port: 9, paused: true };
const http = { name: "h", type: "http", url: "http://127.0.0.1:9/", paused: true };
const cursorOf = (key: unknown) => Buffer.from(JSON.stringify(key)).toString("base64url");

/** No field of any body accepts one of these. */
const ODD_VALUES = ["a\0b", "a\ud800", "x".repeat(20_000), 1e308, [[]], { toString: 1, "\0": 1 }];
const ODD_PARAMETERS = ["%00", "%ED%A0%80", "%zz", "-1", "9".repeat(30), "__proto__", "0000-01-01T00:00:00Z"];
const ODD_CURSORS = [[], ["\0"], ["\ud800"], [1e30], [-1, "a"], [1e18, 1e18], [9e15, "schedule"], {}].map(
  cursorOf,
);

let up: Up;
let api: Api;

function expectRefusal(what: string, { status, body }: Reply, statuses = [400]) {
  expect({ what, status, body }).toMatchObject({
    what,
    status: statuses.includes(status) ? status : statuses,
    body: { error: expect.any(String), code: expect.any(String) },
  });
}

beforeAll(async () => {
  up = await startUp();
  api = await up.api.newTenant("odd", "super_admin");
  await api.post("/api/checks", tcp);
});
afterAll(() => up.stop());

test.each<[string, object]>([
  ["/api/checks", { ...tcp, description: "", agent: "a", cron: "* * * * *", timezone: "UTC", warning: {} }],
  ["/api/checks", { ...http, headers: {}, body: "", ca: "", expect_status: [], expect_body_regex: "a" }],
  ["/api/credentials", { name: "k", type: "snmp", version: "2c", community: "c" }],
  ["/api/credentials", { name: "k", type: "basic", username: "u", password: "p" }],
  ["/api/partitions", { name: "p", description: "" }],
  ["/api/tenants", { slug: "t", name: "T" }],
  ["/api/users", { username: "u", password: "a password of some length", role: "viewer" }],
  ["/api/api-keys", { name: "k", role: "viewer", scopes: ["checks:read"], ttl: "1h" }],
  ["/api/edge-packages", { name: "e", partition: "default", ttl: "1h" }],
])("an odd value in any field of %s is refused by that field's name", async (path, body) => {
  const plural = /checks|credentials|partitions/.exec(path)?.[0];
  for (const field of Object.keys(body)) {
    const bodies = ODD_VALUES.map((value) => ({ ...body, [field]: value }));
    for (const reply of await Promise.all(bodies.map((each) => api.send("POST", path, each)))) {
      expectRefusal(field, reply);
      expect(reply.body.error).toMatch(new RegExp(`^${field}\\b`, "m"));
    }
    if (plural) expectRefusal(field, await api.send("POST", "/api/apply", { [plural]: bodies }));
  }
});

test("no parameter of any read makes the server fail", async () => {
  const { paths } = await api.get("/api/openapi.json");
  const urls = Object.entries<any>(paths).flatMap(([template, { get }]) =>
    (template === "/api/stream" ? [] : (get?.parameters ?? [])).flatMap(({ name, in: place }: any) => {
      if (place === "path") return ODD_PARAMETERS.map((value) => template.replace(`{${name}}`, value));
      const values = [...ODD_PARAMETERS, `a&${name}=b`, ...(name === "cursor" ? ODD_CURSORS : [])];
      return place === "query"
        ? values.map((value) => `${template.replace("{name}", "c")}?${name}=${value}`)
        : [];
    }),
  );
  expect(urls.length).toBeGreaterThan(300);
  const failed: unknown[] = [];
  const tryOne = async (url: string) => {
    const { status, body } = await api.send("GET", url);
    if (status >= 500 || (status >= 400 && !body.code)) failed.push([url, status, body]);
  };
  for (const some of chunks(urls, 8)) await Promise.all(some.map(tryOne));
  expect(failed).toEqual([]);
});

test.each([
  ["/api/checks?cursor=nonsense", /^cursor: must be a `pagination.next_cursor`/],
  [`/api/audit?cursor=${cursorOf(["a name"])}`, /^cursor: must be/],
  ["/api/checks?limit=10001", /^limit: must be a whole number from 1 to 10000$/],
  ["/api/checks?serach=a", /^serach: is not a known key; accepted here: limit, cursor, search/],
  ["/api/checks/%E0%A4%A", /not a valid url/],
])("GET %s is invalid", async (path, message) => {
  expect((await api.send("GET", path)).body).toMatchObject({
    code: "invalid",
    error: expect.stringMatching(message),
  });
});

test.each(["/assets/%00", "/assets/absent.js", `/api/checks/${"a".repeat(3000)}`, "/api/absent"])(
  "a path that names nothing is refused in the usual shape (%#)",
  async (path) => expectRefusal(path, await api.send("GET", path), [400, 404]),
);

test.each([
  ["POST", "/api/checks", JSON.stringify({ ...tcp, name: "p" }).replace("{", '{"__proto__":{"port":1},')],
  ["POST", "/api/checks", JSON.stringify({ ...http, headers: { a: "b" } }).replace('"a"', '"__proto__"')],
  ["PUT", "/api/checks/c", JSON.stringify(tcp).replace("{", '{"__proto__":{"port":1},')],
  ["PATCH", "/api/checks/c", '{"warning":{"__proto__":{"latency":"1s"}}}'],
  ["POST", "/api/apply", '{"__proto__":{"checks":[]}}'],
])("%s %s refuses the key __proto__, and does not just drop it", async (method, path, body) => {
  expect((await api.send(method, path, body)).body).toMatchObject({
    code: "invalid",
    error: expect.stringContaining("__proto__"),
  });
});

test.each(["", "null", "[]", '"text"', "{", "\0", "[".repeat(4000), "[".repeat(2000) + "]".repeat(2000)])(
  "a body that is no mapping is refused (%#)",
  async (body) => {
    for (const type of ["application/json", "application/yaml"]) {
      for (const route of [
        "POST /api/session",
        "POST /api/apply",
        "PUT /api/checks/c",
        "PATCH /api/checks/c",
      ]) {
        const [method, path] = route.split(" ") as [string, string];
        expectRefusal(`${route} ${type}`, await api.with({ "content-type": type }).send(method, path, body));
      }
    }
  },
);

test.each<Record<string, string>>([
  { "content-encoding": "gzip" },
  { "content-type": "multipart/form-data; boundary=x" },
])("a body sent with %j is refused", async (headers) =>
  expectRefusal("", await api.with(headers).send("POST", "/api/checks", tcp), [415]),
);

test("JSON is read under the type that curl gives it by default", async () => {
  const form = api.with({ "content-type": "application/x-www-form-urlencoded" });
  expect(await form.post("/api/partitions", { name: "curl" })).toMatchObject({ name: "curl" });
});

describe("limits", () => {
  /** The answer to a request whose body is announced and never sent. */
  async function announce(path: string, bytes: number, headers = api.headers) {
    const sent = request(up.url + path, {
      method: "POST",
      headers: { ...headers, "content-type": "application/json", "content-length": bytes },
    });
    sent.on("error", () => undefined).flushHeaders();
    const [response] = await once(sent, "response");
    const body = await json(response);
    sent.destroy();
    return body;
  }

  test.each([
    ["/api/session", 8 * 1024, "8 KiB"],
    ["/api/checks", MIB, "1 MiB"],
    ["/api/apply", 32 * MIB, "32 MiB"],
  ])("%s refuses a large body before it is sent", async (path, bytes, limit) => {
    expect(await announce(path, bytes + 1)).toEqual({
      code: "too_large",
      error: `the body is larger than this route's limit of ${limit}`,
    });
  });

  test("a body at the limit is taken, but only from someone who may send it", async () => {
    expect((await api.send("POST", "/api/apply", "{}".padEnd(32 * MIB))).status).toBe(200);
    expect(await announce("/api/apply", 32 * MIB, {})).toMatchObject({ code: "unauthenticated" });
  });

  test.each([
    [`GET /api/checks?search=${"x".repeat(17_000)} HTTP/1.1\r\n\r\n`, "too_large"],
    ["not HTTP\r\n\r\n", "invalid"],
  ])("what cannot be read as a request gets an error of the usual shape (%#)", async (sent, code) => {
    const socket = connect(Number(new URL(up.url).port), "127.0.0.1");
    socket.write(sent);
    expect(JSON.parse((await text(socket)).split("\r\n\r\n")[1]!)).toEqual({
      code,
      error: expect.any(String),
    });
  });
});

test("none of this was logged as an unexpected failure", () => {
  expect(up.command.stderr + up.command.stdout).not.toContain("unexpectedly");
});
