import sql from "sql-template-tag";
import { z } from "zod";
import { generateKeyPair, issueCertificate, type Issuer } from "../../shared/certificates.ts";
import { keyIdOf, type Keyring } from "../../shared/keyring.ts";
import type { Database, Transaction } from "../../shared/postgres/database.ts";
import { POLLER_SPIFFE_ID, agentSpiffeId, type AgentIdentity } from "../../shared/spiffe.ts";

const YEAR_MS = 365 * 86_400_000;
const SEAL_LABEL = "the agents' certificate authority";

const stored = z.object({ certificate: z.string(), sealed_key: z.string() });

/** Signs the certificates of agents and pollers. Its key is sealed in PostgreSQL, so every node shares it. */
export class Authority {
  readonly #db: Database;
  readonly #keyring: Keyring;
  #issuer: Issuer | undefined;

  constructor(db: Database, keyring: Keyring) {
    this.#db = db;
    this.#keyring = keyring;
  }

  get certificate(): string {
    return this.#loaded().certificate;
  }

  /** Fails if this node was given the wrong encryption key, which is better learnt at start than later. */
  async prepare(): Promise<void> {
    this.#issuer = await this.#db.asSystem(async (tx) => {
      const read = sql`SELECT * FROM certificate_authority FOR UPDATE`;
      if (!(await tx.first(stored, read))) await this.#create(tx);
      const { certificate, sealed_key } = await tx.one(stored, read);
      const privateKey = this.#keyring.open(sealed_key, SEAL_LABEL);
      if (keyIdOf(sealed_key) !== this.#keyring.currentId) {
        await tx.run(
          sql`UPDATE certificate_authority SET sealed_key = ${this.#keyring.seal(privateKey, SEAL_LABEL)}`,
        );
      }
      return { certificate, privateKey };
    });
  }

  signPoller(publicKey: string): Promise<string> {
    return this.#sign("server", "poller", POLLER_SPIFFE_ID, publicKey);
  }

  signAgent(identity: AgentIdentity, publicKey: string): Promise<string> {
    return this.#sign("client", identity.name, agentSpiffeId(identity), publicKey);
  }

  #sign(
    usage: "server" | "client",
    commonName: string,
    spiffeId: string,
    publicKey: string,
  ): Promise<string> {
    return issueCertificate({
      commonName,
      publicKey,
      issuer: this.#loaded(),
      usage,
      names: [{ type: "url", value: spiffeId }],
      notAfter: new Date(Date.now() + YEAR_MS),
    });
  }

  #loaded(): Issuer {
    if (!this.#issuer) throw new Error("the certificate authority is used before it is prepared");
    return this.#issuer;
  }

  async #create(tx: Transaction): Promise<void> {
    const { privateKey, publicKey } = await generateKeyPair();
    const certificate = await issueCertificate({
      commonName: "Rookery agents",
      publicKey,
      issuer: { privateKey },
      usage: "authority",
      notAfter: new Date(Date.now() + 20 * YEAR_MS),
    });
    await tx.run(sql`
      INSERT INTO certificate_authority (certificate, sealed_key)
      VALUES (${certificate}, ${this.#keyring.seal(privateKey, SEAL_LABEL)}) ON CONFLICT DO NOTHING`);
  }
}
