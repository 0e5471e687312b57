import { X509Certificate, createPublicKey } from "node:crypto";
import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, invalid } from "../../shared/contracts/errors.ts";
import { enrollAgent, issuePollerCertificate } from "../../shared/contracts/presence.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import { hashToken } from "../../shared/tokens.ts";
import { agentChange } from "./agent-events.ts";
import type { Authority } from "./authority.ts";
import { PACKAGE_COLUMNS, edgePackage, requireStatus } from "./edge-packages.ts";
import { recordPackageEvent } from "./package-events.ts";

function normalizeKey(pem: string): string {
  try {
    const key = createPublicKey(pem);
    if (key.asymmetricKeyDetails?.namedCurve === "prime256v1") {
      return key.export({ type: "spki", format: "pem" }).toString();
    }
  } catch {
    // The same refusal as for a key of another type.
  }
  throw invalid([{ field: "public_key", message: "must be a P-256 public key in PEM" }]);
}

export function enrollmentHandlers({ db, notify }: ServiceContext, authority: Authority): Handler[] {
  return [
    handle(issuePollerCertificate, async ({ public_key }) => ({
      certificate: await authority.signPoller(normalizeKey(public_key)),
      ca: authority.certificate,
    })),

    handle(enrollAgent, async ({ token, public_key, address }) => {
      const publicKey = normalizeKey(public_key);
      const enrolled = await db.asSystem(async (tx) => {
        const found = await tx.first(
          edgePackage.extend({ tenant: z.string() }),
          sql`SELECT tenant, ${PACKAGE_COLUMNS} FROM edge_packages WHERE token_hash = ${hashToken(token)} FOR UPDATE`,
        );
        if (!found)
          throw new RookeryError("unauthenticated", "this edge package is not known; create another");
        requireStatus(found, "delivered");

        const { id, tenant, partition, name } = found;
        const certificate = await authority.signAgent(found, publicKey);
        const { fingerprint256, validToDate } = new X509Certificate(certificate);
        await tx.run(sql`UPDATE edge_packages SET status = 'activated' WHERE id = ${id}`);
        await tx.run(sql`DELETE FROM agents WHERE tenant = ${tenant} AND name = ${name}`);
        await tx.run(sql`
          INSERT INTO agents (tenant, name, partition, package_id, fingerprint, certificate_expires_at, address)
          VALUES (${tenant}, ${name}, ${partition}, ${id}, ${fingerprint256}, ${validToDate}, ${address})`);
        await recordPackageEvent(tx, { ...found, status: "activated" }, { tenant, actor: name, address });
        await recordEvents(tx, [agentChange(found, "enrolled")]);
        await recordAudit(tx, {
          tenant,
          actor: { type: "agent", name, home_tenant: tenant },
          address,
          action: "agent.enroll",
          target: name,
          details: { edge_package: id, partition },
        });
        return { tenant, partition, name, certificate };
      });
      notify(enrolled.tenant, ["agents", "partitions", "audit"]);
      return enrolled;
    }),
  ];
}
