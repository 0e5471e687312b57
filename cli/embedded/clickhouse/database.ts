import { closeSync, mkdirSync, openSync, rmSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { drainPending, Session, type ChdbResult } from "chdb";
import { noteGarbage } from "../../../shared/garbage.ts";
import { CONFIG_FILE, DEFAULT_SETTINGS, READ_SETTINGS } from "./config.ts";
import type { RequestOptions } from "./request.ts";
import { isRead, quote } from "./sql.ts";

export type Scope = Pick<RequestOptions, "database" | "format" | "settings">;

/** Relative to the working directory: ClickHouse would read `*` or `{` in a full path as a pattern. */
const DATA_DIR = "data";
const INCOMING_DIR = "incoming";

const openSession = (): Session =>
  new Session(DATA_DIR, { connectionArgs: [`--config-file=${CONFIG_FILE}`] });

/** A write to the page cache is quicker than its way through the thread pool. */
async function receive(file: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const fd = openSync(file, "w");
  try {
    for await (const chunk of chunks) {
      writeFileSync(fd, chunk);
      noteGarbage(chunk.length);
    }
  } finally {
    closeSync(fd);
  }
}

/** The ClickHouse in this process, with its files in the working directory. */
export class Database {
  /** The engine, with its background merges, lives as long as any session does. */
  readonly #keeper: Session;
  #inserts = 0;

  constructor() {
    rmSync(INCOMING_DIR, { recursive: true, force: true });
    mkdirSync(INCOMING_DIR);
    this.#keeper = openSession();
  }

  /** Settings and parameters stick to a session, so each statement gets a new one, for about 1 ms. */
  async run(sql: string, { database, format, settings }: Scope): Promise<ChdbResult> {
    const all = { ...DEFAULT_SETTINGS, ...(isRead(sql) ? READ_SETTINGS : {}), ...settings };
    const assignments = Object.entries(all).map(([name, value]) => `${name} = ${quote(String(value))}`);
    const session = openSession();
    try {
      if (database !== undefined) session.query(`USE ${quote(database, "`")}`);
      session.query(`SET ${assignments.join(", ")}`);
      return await session.queryAsync(sql, { format });
    } finally {
      session.close();
    }
  }

  /** The rows are received in full first, so an upload that breaks off inserts nothing. */
  async insert(
    statement: (file: string) => string,
    rows: AsyncIterable<Buffer>,
    scope: Scope,
  ): Promise<ChdbResult> {
    const file = join(INCOMING_DIR, String(this.#inserts++));
    try {
      await receive(file, rows);
      return await this.run(statement(file), scope);
    } finally {
      await rm(file, { force: true });
    }
  }

  async close(): Promise<void> {
    await drainPending();
    this.#keeper.close();
  }
}
