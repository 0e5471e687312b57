import sql from "sql-template-tag";
import { z } from "zod";
import { Bell } from "../../shared/bell.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { ruleSpec } from "../../shared/contracts/alert-rules.ts";
import type { Topic } from "../../shared/contracts/live.ts";
import { maintenanceWindows } from "../../shared/contracts/muting.ts";
import { Background } from "../../shared/loops.ts";
import { DEFAULT_CHANNELS } from "../../shared/notifications.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { EMPTY_RULEBOOK, Rulebook } from "./rulebook.ts";

/** A notice makes it sooner. */
const REFRESH_MS = 3000;
const TOPICS: readonly Topic[] = ["alert_rules", "muting", "channels", "tenants"];

const VERSIONS = sql`
  SELECT tenant, count(*) || '/' || sum(hashtextextended(version, 0)) AS version FROM (
    SELECT tenant, 'rule ' || name || updated_at::text FROM alert_rules
    UNION ALL SELECT tenant, 'window ' || name || updated_at::text FROM maintenance_windows
    UNION ALL SELECT tenant, 'silence ' || id::text FROM silences WHERE ends_at > now()
    UNION ALL SELECT tenant, 'channel ' || name FROM (${DEFAULT_CHANNELS}) AS channels
  ) AS parts (tenant, version) GROUP BY tenant`;

async function load(tx: Transaction, tenant: string): Promise<Rulebook> {
  const rules = await tx.column(
    ruleSpec,
    sql`SELECT spec FROM alert_rules WHERE tenant = ${tenant} ORDER BY name`,
  );
  return new Rulebook({
    rules: rules.filter(({ enabled }) => enabled),
    windows: await tx.column(
      maintenanceWindows.spec,
      sql`SELECT spec FROM maintenance_windows WHERE tenant = ${tenant} ORDER BY name`,
    ),
    silences: await tx.rows(
      z.object({ id: z.string(), match: z.string(), ends_at: z.string() }),
      sql`SELECT id, match, ends_at FROM silences WHERE tenant = ${tenant} AND ends_at > now() ORDER BY serial`,
    ),
    defaultChannels: await tx.column(
      z.string(),
      sql`SELECT name FROM (${DEFAULT_CHANNELS}) AS channels WHERE tenant = ${tenant}`,
    ),
  });
}

/** Every tenant's rulebook, kept current. */
export class Rulebooks {
  readonly #context: ServiceContext;
  readonly #background: Background;
  readonly #bell = new Bell();
  #books = new Map<string, Readonly<{ version: string; book: Rulebook }>>();

  constructor(context: ServiceContext) {
    this.#context = context;
    this.#background = new Background(context.log);
  }

  get tenants(): MapIterator<string> {
    return this.#books.keys();
  }

  of(tenant: string): Rulebook {
    return this.#books.get(tenant)?.book ?? EMPTY_RULEBOOK;
  }

  /** Resolves once they are loaded: without its rules, every open alert would be resolved. */
  async start(onChange: () => void): Promise<void> {
    await this.refresh();
    this.#context.onNotice((_, topics) => {
      if (topics.some((topic) => TOPICS.includes(topic))) this.#bell.ring();
    });
    this.#background.repeat("read the alert rules", 0, async () => {
      await this.#bell.wait(REFRESH_MS, this.#background.signal);
      if (!this.#background.signal.aborted && (await this.refresh())) onChange();
    });
  }

  stop(): Promise<void> {
    return this.#background.stop();
  }

  /** Returns whether any has changed. */
  refresh(): Promise<boolean> {
    return this.#context.db.asSystem(async (tx) => {
      const before = this.#books;
      const after: typeof before = new Map();
      for (const { tenant, version } of await tx.rows(
        z.object({ tenant: z.string(), version: z.string() }),
        VERSIONS,
      )) {
        const known = before.get(tenant);
        after.set(tenant, known?.version === version ? known : { version, book: await load(tx, tenant) });
      }
      this.#books = after;
      return (
        after.size !== before.size || after.entries().some(([tenant, entry]) => before.get(tenant) !== entry)
      );
    });
  }
}
