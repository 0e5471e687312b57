import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { deviceKey, normalAddress } from "../../shared/contracts/addresses.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import { endingOf, type Ending } from "../../shared/contracts/terminal-wire.ts";
import { authorizeLogin } from "../../shared/contracts/terminals.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { fingerprintOf } from "../../shared/ssh/wire.ts";
import { issueCertificate } from "./authority.ts";
import { findDevice, virtualRoleOf, type Decision } from "./decision.ts";
import { judgeHostKey } from "./host-keys.ts";
import {
  auditStep,
  closeSession,
  decideAgain,
  endingIn,
  hostOf,
  lockSession,
  takeStep,
  type SessionRow,
} from "./session-rows.ts";

type Authorized = OutputOf<typeof authorizeLogin>;

/** For a device whose clock is behind. */
const BACKDATE_S = 60;
const MAX_OTHER_HOSTS = 16;
const POINT_BYTES = 32;

export function loginHandler(context: ServiceContext): Handler {
  const { db, keyring, notify } = context;

  /** Whoever may write devices could add a hypervisor again under another address. Its key gives it away. */
  async function isKeyOfHypervisor({ tenant }: SessionRow, fingerprint: string): Promise<boolean> {
    const { consoles, hosts } = await db.inTenant(tenant, async (tx) => ({
      consoles: await tx.run(sql`
        SELECT FROM terminal_sessions
        WHERE mode = 'console' AND host_key_fingerprint = ${fingerprint} AND opened_at IS NOT NULL LIMIT 1`),
      hosts: await tx.rows(
        z.object({ partition: z.string(), host: z.string() }),
        sql`
          SELECT partition, host FROM host_keys WHERE fingerprint = ${fingerprint} AND NOT is_indirect
          ORDER BY created_at LIMIT ${MAX_OTHER_HOSTS}`,
      ),
    }));
    if (consoles > 0) return true;
    for (const { partition, host } of hosts) {
      const name = host.replace(/^\[(.*)\]:\d+$/, "$1");
      const key = normalAddress(name) ? deviceKey(partition, name) : name;
      const device = await findDevice(context, tenant, key).catch((error: unknown) => {
        if (!["not_found", "conflict", "invalid"].includes(codeOf(error) ?? "")) throw error;
      });
      if (device && (await virtualRoleOf(context, tenant, device)) === "host") return true;
    }
    return false;
  }

  async function certify(
    tx: Transaction,
    row: SessionRow,
    ttlMs: number,
    point: Buffer,
  ): Promise<Authorized> {
    const [validAfter, validBefore] = [
      Math.floor(Date.now() / 1000) - BACKDATE_S,
      Math.ceil((Date.now() + ttlMs) / 1000),
    ];
    const keyId = `rookery:${row.tenant}:${row.username}:${row.id}`;
    const terms = { point, serial: row.number, keyId, principal: row.principal, validAfter, validBefore };
    const { blob, authority } = await issueCertificate(tx, row.tenant, keyring, terms);
    const expires_at = new Date(validBefore * 1000).toISOString();
    await tx.run(
      sql`UPDATE terminal_sessions SET certificate_expires_at = ${expires_at} WHERE id = ${row.id}`,
    );
    await auditStep(tx, row, "terminal.certify", {
      key_id: keyId,
      serial: row.number,
      authority,
      expires_at,
    });
    return { certificate: { blob: blob.toString("base64"), ttl_ms: validBefore * 1000 - Date.now() } };
  }

  async function authorize(
    tx: Transaction,
    row: SessionRow,
    decision: Decision,
    keys: Readonly<{ host: Buffer; point: Buffer }>,
  ): Promise<Authorized | Ending> {
    const { terms, grant } = decision;
    const host = hostOf(row, decision);
    const { fingerprint, isLearnt, refusal } = await judgeHostKey(tx, host, keys.host, terms.mayLearnHostKey);
    await tx.run(
      sql`UPDATE terminal_sessions SET host_key_fingerprint = ${fingerprint} WHERE id = ${row.id}`,
    );
    const verdict = { fingerprint, first_use: isLearnt ?? false, reason: refusal?.reason };
    await auditStep(tx, row, "terminal.verify_host", verdict, refusal ? "failure" : "success");
    if (refusal) return refusal;

    if (grant) {
      const { name, fingerprint: key } = grant.credential;
      const details = { credential_rule: grant.rule, credential: name, credential_fingerprint: key };
      await auditStep(tx, row, "terminal.release_credential", details);
      return { credential: name };
    }
    if (row.method !== "certificate") return {};
    return keys.point.length === POINT_BYTES
      ? certify(tx, row, terms.certificateTtlMs, keys.point)
      : endingOf("protocol_error", "the agent sent no key to certify");
  }

  return handle(authorizeLogin, async ({ tenant, id, agent, host_key, public_key = "" }) => {
    const keys = { host: Buffer.from(host_key, "base64"), point: Buffer.from(public_key, "base64") };
    const asked = await db.inTenant(tenant, (tx) => lockSession(tx, id));
    let decision = await decideAgain(context, asked);
    const lacksConsole = "user" in decision && !decision.user.permissions.includes("host_console:open");
    if (lacksConsole && (await isKeyOfHypervisor(asked, fingerprintOf(keys.host)))) {
      const message =
        "this host has the key of a hypervisor, whose shell takes the permission host_console:open";
      decision = endingOf("access_revoked", message);
    }

    const answer = await takeStep(context, tenant, async (tx): Promise<Authorized> => {
      const row = await lockSession(tx, id);
      const isDue = row.status === "connecting" && row.agent === agent && row.host_key_fingerprint === null;
      const outcome = !isDue
        ? (endingIn(row) ?? endingOf("protocol_error", "the agent asked to sign in out of turn"))
        : "reason" in decision
          ? decision
          : await authorize(tx, row, decision, keys);
      return "reason" in outcome ? { refusal: await closeSession(tx, id, outcome) } : outcome;
    });
    notify(tenant, ["host_keys"]);
    return answer;
  });
}
