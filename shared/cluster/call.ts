import { isAtLeast, lowestRoleWith, type Permission, type Principal } from "../contracts/access.ts";
import type { Action } from "../contracts/action.ts";
import { RookeryError } from "../contracts/errors.ts";
import type { Topic } from "../contracts/live.ts";
import { recordAudit } from "../postgres/audit.ts";
import type { Database, Transaction } from "../postgres/database.ts";
import type { Origin } from "./rpc.ts";

export function requirePermission(principal: Principal, needed: Permission): void {
  if (principal.permissions.includes(needed)) return;
  if (isAtLeast(principal.role, lowestRoleWith(needed))) {
    throw new RookeryError("forbidden", `this key's scopes leave out the permission ${needed}`);
  }
  const who = principal.type === "api_key" ? "key" : "user";
  throw new RookeryError(
    "forbidden",
    `this ${who} lacks the permission ${needed}, which takes the role ${lowestRoleWith(needed)} or above`,
  );
}

export function authorize(access: Action["access"], principal: Principal | undefined): void {
  if (access === "public" || access === "internal") return;
  if (!principal)
    throw new RookeryError("unauthenticated", "sign in, or send a key as `Authorization: Bearer KEY`");
  if (access === "identified") return;
  if (principal.needs_totp) {
    throw new RookeryError(
      "forbidden",
      "this tenant requires a second factor; set one up in the console, or with POST /api/session/totp",
    );
  }
  if (access !== "signed_in") requirePermission(principal, access);
}

/** What a write did: the handler's result, and what the audit log is told. */
export type Written<T> = Readonly<{ result: T; target: string; details?: object }>;

export type WriteOptions = Readonly<{
  /** What consoles should read again. */
  topics: readonly Topic[];
  /** For the few writes that cross tenants. */
  asSystem?: boolean;
  /** It belongs to the caller's own tenant, whichever one a super_admin has picked. */
  atHome?: boolean;
}>;

type Dependencies = Readonly<{ db: Database; notify: (tenant: string, topics: readonly Topic[]) => void }>;

/** One authorised call of an action. Its reads and writes can reach only the caller's tenant. */
export class Call {
  readonly origin: Origin;
  readonly #contract: Action;
  readonly #dependencies: Dependencies;

  constructor(contract: Action, origin: Origin, dependencies: Dependencies) {
    this.origin = origin;
    this.#contract = contract;
    this.#dependencies = dependencies;
  }

  get principal(): Principal {
    if (!this.origin.principal) throw new Error(`${this.#contract.name} was called without a principal`);
    return this.origin.principal;
  }

  get tenant(): string {
    return this.principal.tenant;
  }

  read<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.#dependencies.db.inTenant(this.tenant, work, { readOnly: true });
  }

  /** The audit entry commits with the write, so that neither exists without the other. */
  async write<T>(options: WriteOptions, work: (tx: Transaction) => Promise<Written<T>>): Promise<T> {
    const { db, notify } = this.#dependencies;
    const { audit, name } = this.#contract;
    if (audit === undefined) throw new Error(`${name} writes, so its contract must name an audit action`);
    const tenant = options.atHome ? this.principal.home_tenant : this.tenant;

    const audited = async (tx: Transaction): Promise<T> => {
      const { result, target, details } = await work(tx);
      const actor = this.principal;
      await recordAudit(tx, {
        tenant,
        actor,
        address: this.origin.address,
        action: audit,
        target,
        details,
      });
      return result;
    };
    const result = await db.inTurn(tenant, () =>
      options.asSystem ? db.asSystem(audited) : db.inTenant(tenant, audited),
    );
    notify(tenant, [...options.topics, "audit"]);
    return result;
  }
}
