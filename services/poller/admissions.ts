import type { Duplex } from "node:stream";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { checkInAgent } from "../../shared/contracts/presence.ts";
import type { AgentLink } from "./agent-link.ts";
import type { Links } from "./links.ts";
import { peerOf, type CertifiedPeer } from "./peer.ts";

type Admission = Readonly<{ peer: CertifiedPeer; link: AgentLink | undefined }>;

/** Lets in the requests that agents make beside their links. */
export class Admissions {
  readonly #context: ServiceContext;
  readonly #links: Pick<Links, "find">;
  readonly #admitted = new WeakMap<Duplex, Admission>();

  constructor(context: ServiceContext, links: Pick<Links, "find">) {
    this.#context = context;
    this.#links = links;
  }

  /**
   * The registry vouches for a connection. That holds for as long as the agent's link to this poller does, which a
   * revocation cuts. Behind a load balancer the link may be on another poller, and then each request is checked.
   */
  async admit(socket: Duplex): Promise<CertifiedPeer> {
    const earlier = this.#admitted.get(socket);
    const peer = earlier?.peer ?? peerOf(socket, this.#context.settings.trustDomain);
    if (!peer || Date.now() > peer.expiresAt)
      throw new RookeryError("unauthenticated", "this takes an agent's valid certificate");
    const link = this.#links.find(peer.tenant, peer.name);
    if (link && link === earlier?.link) return peer;
    await this.#context.rpc(checkInAgent, peer.presented);
    this.#admitted.set(socket, { peer, link });
    return peer;
  }
}
