import { randomBytes } from "node:crypto";
import type { Scene } from "../scene.ts";

/** The search index is rebuilt for the last part of each cycle, and is down meanwhile. */
export const SEARCH_CYCLE = { upMs: 135_000, downMs: 45_000 } as const;

/** A web shop and the services behind it. */
export const shop: Scene = async ({ host, elapsedMs }) => {
  const token = randomBytes(24).toString("base64url");
  const searchIsUp = (): boolean =>
    elapsedMs() % (SEARCH_CYCLE.upMs + SEARCH_CYCLE.downMs) < SEARCH_CYCLE.upMs;

  const www = await (
    await host("shop", "127.10.1.10", { role: "web", type: "Virtual" })
  ).https(74, {
    "/": { typicalMs: 38, reply: { body: "<title>Demo Outfitters</title><h1>New this week</h1>" } },
    "/account": { typicalMs: 9, reply: { status: 302, headers: { location: "/sign-in" } } },
    "/sign-in": { typicalMs: 24, reply: { body: "<h1>Sign in</h1>" } },
    "/logo.svg": { typicalMs: 4, reply: { headers: { "cache-control": "max-age=86400" }, body: "<svg/>" } },
  });
  const api = await (
    await host("api", "127.10.1.11", { role: "web", type: "Virtual" })
  ).https(212, {
    "/health": { typicalMs: 12, reply: { body: { status: "up" } } },
    "/v1/orders": {
      typicalMs: 65,
      reply: ({ headers }) =>
        headers.authorization === `Bearer ${token}` ? { body: { orders: [] } } : { status: 401 },
    },
    "/v1/quotes": { typicalMs: 110, reply: { status: 201, body: { total: "49.90" } } },
  });
  const search = await (
    await host("search", "127.10.1.12", { role: "search", type: "Virtual" })
  ).http({
    "/ready": { typicalMs: 28, reply: () => (searchIsUp() ? { body: { index: "ready" } } : { status: 503 }) },
    "/suggest": {
      typicalMs: 17,
      reply: () => (searchIsUp() ? { body: { words: ["tent"] } } : { status: 503 }),
    },
  });
  const reports = await (
    await host("reports", "127.10.1.13", { role: "reports", type: "Virtual" })
  ).http({
    "/sales": { typicalMs: 720, reply: { body: "<h1>Sales by region</h1>" } },
    "/exports/latest": { typicalMs: 45, reply: { body: { state: "complete" } } },
  });

  return {
    credentials: [{ name: "orders-api", type: "token", description: "Reads the demo shop's orders", token }],
    checks: [
      {
        name: "shop-home",
        description: "The storefront, as a customer first sees it",
        tags: { team: "shop" },
        depends_on: ["core-router"],
        type: "http",
        ...www.page("/"),
        expect_body: "New this week",
        warning: { latency: "800ms" },
        critical: { latency: "1500ms" },
        interval: "2s",
      },
      {
        name: "shop-sign-in",
        description: "A visitor's account page redirects to the sign-in form",
        type: "http",
        ...www.page("/account"),
        expect_body: "Sign in",
        interval: "5s",
      },
      {
        name: "shop-assets",
        description: "Static files may be cached",
        type: "http",
        ...www.page("/logo.svg"),
        method: "HEAD",
        expect_headers: { "Cache-Control": "max-age" },
        interval: "10s",
      },
      {
        name: "shop-certificate",
        description: "The storefront's certificate and chain",
        type: "tls",
        ...www.tls,
        interval: "15s",
      },
      {
        name: "api-health",
        description: "The public API's own view of its health",
        type: "http",
        ...api.page("/health"),
        expect_body_regex: '"status":\\s*"up"',
        interval: "3s",
      },
      {
        name: "api-orders",
        description: "Lists orders with a stored token",
        tags: { team: "shop" },
        depends_on: ["postgres-primary"],
        type: "http",
        ...api.page("/v1/orders"),
        credential: "orders-api",
        expect_status: [200],
        interval: "5s",
      },
      {
        name: "api-quote",
        description: "Prices a basket, which needs stock, tax and shipping to work",
        tags: { team: "shop" },
        depends_on: ["postgres-primary", "redis"],
        type: "http",
        ...api.page("/v1/quotes"),
        method: "POST",
        body: '{"items":[{"sku":"TENT-2","quantity":1}]}',
        expect_status: [201],
        interval: "10s",
      },
      {
        name: "search",
        description: "Product search, which drops out whenever its index is rebuilt",
        tags: { team: "shop" },
        type: "http",
        ...search("/ready"),
        interval: "3s",
      },
      {
        name: "search-suggestions",
        description: "Fails along with search, and so pages nobody a second time",
        tags: { team: "shop" },
        depends_on: ["search"],
        type: "http",
        ...search("/suggest"),
        interval: "3s",
      },
      {
        name: "sales-report",
        description: "The sales dashboard, slow since its tables outgrew memory",
        depends_on: ["postgres-replica"],
        type: "http",
        ...reports("/sales"),
        warning: { latency: "400ms" },
        critical: { latency: "5s" },
        interval: "10s",
      },
      {
        name: "warehouse-export",
        description: "The latest export has finished; looked at on every minute",
        type: "http",
        ...reports("/exports/latest"),
        expect_body: "complete",
        cron: "* * * * *",
        timezone: "Europe/Berlin",
      },
    ],
  };
};
