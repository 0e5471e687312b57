import { hash, timingSafeEqual } from "node:crypto";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import type { ChdbResult } from "chdb";
import { LIMITS } from "./config.ts";
import type { Database } from "./database.ts";
import { failureOf, refusal } from "./errors.ts";
import { boundedBody, parseOptions } from "./request.ts";
import { insertFromFile, requireOneStatement } from "./sql.ts";
import { Turns } from "./turns.ts";

export type Credentials = Readonly<{ user: string; password: string }>;

/** Longer than clients keep an idle connection, so that they close it first. */
const KEEP_ALIVE_MS = 30_000;

/** The part of ClickHouse's HTTP interface that @clickhouse/client uses. */
export function createEndpoint(database: Database, { user, password }: Credentials): Server {
  const digest = (value: string): Buffer => hash("sha256", value, "buffer");
  const expected = digest(`Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`);
  const inserts = new Turns(LIMITS.runningInserts, LIMITS.waiting);
  const queries = new Turns(LIMITS.runningQueries, LIMITS.waiting);

  async function execute(request: IncomingMessage, url: URL): Promise<ChdbResult> {
    const options = parseOptions(url);
    const insert = insertFromFile(options.query ?? "");
    if (insert) {
      requireOneStatement(options.query ?? "");
      return inserts.take(() => database.insert(insert, boundedBody(request, LIMITS.bodyBytes), options));
    }
    return queries.take(async () => {
      // As on a server, a statement may begin in the URL and go on in the body.
      const body = await text(boundedBody(request, LIMITS.statementBytes));
      const sql = options.query === undefined ? body : `${options.query}\n${body}`;
      requireOneStatement(sql);
      return database.run(sql, options);
    });
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? "/", "http://localhost");
    if (url.pathname === "/ping") {
      response.end("Ok.\n");
      return;
    }
    if (!timingSafeEqual(digest(request.headers.authorization ?? ""), expected)) {
      throw refusal("AUTHENTICATION_FAILED", "Authentication failed: the user or the password is wrong");
    }
    const result = await execute(request, url);
    response.setHeader("X-ClickHouse-Summary", summaryOf(result));
    response.end(result.bytes());
  }

  const limits = { maxHeaderSize: LIMITS.statementBytes, keepAliveTimeout: KEEP_ALIVE_MS };
  return createServer(limits, (request, response) => {
    answer(request, response).catch((error: unknown) => {
      const { status, code, text } = failureOf(error);
      request.resume(); // A client that is still sending would not read the answer.
      response.writeHead(status, { "X-ClickHouse-Exception-Code": code }).end(`${text}\n`);
    });
  });
}

function summaryOf({ rowsRead, bytesRead, elapsed }: ChdbResult): string {
  return JSON.stringify({
    read_rows: String(rowsRead),
    read_bytes: String(bytesRead),
    elapsed_ns: String(Math.round(elapsed * 1e9)),
  });
}
