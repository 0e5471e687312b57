import { once } from "node:events";
import type { WebSocket } from "ws";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { NodeReport } from "../../shared/contracts/node.ts";
import { admitAgent, reportLinks } from "../../shared/contracts/presence.ts";
import { BEAT_MS, CLOSE_CODES, LINK_PROTOCOL, agentFrame, readFrame } from "../../shared/link.ts";
import { Background } from "../../shared/loops.ts";
import { AgentLink, type Peer } from "./agent-link.ts";

const HELLO_WAIT_MS = 10_000;
const REFUSED = "this agent was deleted, revoked or enrolled again; it needs a new edge package";

/** The agents that this poller holds: admits them, watches them, and tells the registry. */
export class Links {
  readonly #context: ServiceContext;
  readonly #onLink: (link: AgentLink) => void;
  readonly #background: Background;
  /** By certificate. */
  readonly #links = new Map<string, AgentLink>();
  #url = "";

  constructor(context: ServiceContext, onLink: (link: AgentLink) => void) {
    this.#context = context;
    this.#onLink = onLink;
    this.#background = new Background(context.log);
  }

  start(urls: readonly string[]): void {
    this.#url = urls.join(",");
    this.#background.repeat("report to the registry", BEAT_MS, () => this.#report(false));
    this.#background.every("ping agents", BEAT_MS, () => this.#links.forEach((link) => link.beat()));
  }

  async stop(): Promise<void> {
    await this.#background.stop();
    for (const link of this.#links.values()) link.close(CLOSE_CODES.going_away, "the poller is stopping");
    await this.#report(true).catch(() => this.#context.log.debug("left without telling the registry"));
  }

  reports(): NodeReport["links"] {
    return [...this.#links.values()].map((link) => link.report());
  }

  accept(socket: WebSocket, peer: Peer): void {
    socket.on("error", () => undefined); // "close" follows.
    this.#admit(socket, peer).catch((error: unknown) => {
      this.#context.log.debug({ agent: peer.name }, `cannot admit an agent: ${messageOf(error)}`);
      socket.close(CLOSE_CODES.going_away, "the poller cannot admit agents now");
    });
  }

  async #admit(socket: WebSocket, peer: Peer): Promise<void> {
    const { rpc, nodeId, log } = this.#context;
    const [data] = (await once(socket, "message", {
      signal: AbortSignal.timeout(HELLO_WAIT_MS),
    })) as unknown[];
    const hello = readFrame(agentFrame, data);
    if (hello?.type !== "hello" || hello.protocol !== LINK_PROTOCOL) {
      socket.close(CLOSE_CODES.protocol, `expected a hello of link protocol ${LINK_PROTOCOL}`);
      return;
    }

    const { tenant, name, fingerprint, address } = peer;
    const { profile } = hello;
    const { admitted } = await rpc(admitAgent, {
      tenant,
      name,
      fingerprint,
      address,
      profile,
      poller: nodeId,
    });
    if (!admitted) {
      socket.close(CLOSE_CODES.refused, REFUSED);
      return;
    }
    this.#background.signal.throwIfAborted();
    if (socket.readyState !== socket.OPEN) return;

    this.#links.get(fingerprint)?.close(CLOSE_CODES.replaced, "another process connected as this agent");
    const link = new AgentLink(socket, peer, profile);
    this.#links.set(fingerprint, link);
    link.signal.addEventListener("abort", () => {
      this.#links.delete(fingerprint);
      log.info({ tenant, agent: name, reason: String(link.signal.reason) }, "an agent left");
    });
    log.info({ tenant, agent: name, address }, "an agent connected");
    link.send({ type: "welcome", poller: nodeId });
    this.#onLink(link);
  }

  async #report(leaving: boolean): Promise<void> {
    const { rpc, nodeId } = this.#context;
    const links = [...this.#links.values()].map(({ peer: { tenant, name, fingerprint } }) => ({
      tenant,
      name,
      fingerprint,
    }));
    const { refused } = await rpc(reportLinks, { poller: nodeId, url: this.#url, leaving, links });
    for (const fingerprint of refused) this.#links.get(fingerprint)?.close(CLOSE_CODES.refused, REFUSED);
  }
}
