import { Tunnel } from "../../shared/bus/tunnel.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, messageOf } from "../../shared/contracts/errors.ts";
import { endingOf, type Ending, type TypedSecret } from "../../shared/contracts/terminal-wire.ts";
import { authorizeLogin, noteClosed, openTerminal } from "../../shared/contracts/terminals.ts";
import { openSshSecret } from "../../shared/secrets.ts";
import { LinkShare } from "../../shared/terminal/link-share.ts";
import {
  REMOTE_ACCESS_CAPABILITY,
  closing,
  orderSealLabel,
  terminalOrder,
  toDevice,
  type FromAgent,
  type FromDevice,
  type TerminalOrder,
  type ToAgent,
  type ToDevice,
} from "../../shared/terminal/messages.ts";
import { Windows } from "../../shared/terminal/windows.ts";
import type { AgentLink } from "./agent-link.ts";
import type { Links } from "./links.ts";

/** The terminals on one link. An agent can speak only for these. */
type Carrier = Readonly<{ link: AgentLink; share: LinkShare<ToAgent>; relays: Map<string, Relay> }>;

/** A banner, the prompts and `ready`. They take no credit, so they are counted. */
const MAX_NOTICES = 32;

/** One session between its tunnel and its agent. */
class Relay {
  readonly #context: ServiceContext;
  readonly #carrier: Carrier;
  readonly #id: string;
  readonly #tunnel: Tunnel<ToDevice, FromDevice>;
  readonly #windows = new Windows();
  /** Until the agent asks to sign in, which it may do once. */
  #typed: TypedSecret | undefined;
  #isAuthorized = false;
  #notices = 0;

  constructor(context: ServiceContext, carrier: Carrier, id: string, key: string) {
    this.#context = context;
    this.#carrier = carrier;
    this.#id = id;
    this.#tunnel = new Tunnel(context.bus, {
      purpose: "terminal",
      id,
      key: Buffer.from(key, "base64"),
      end: "poller",
      incoming: toDevice,
      onMessage: (message) => (message.type === "closed" ? this.end(message) : this.#toAgent(message)),
      onBroken: (why) => this.#lose(endingOf("core_lost", why)),
    });
  }

  get #isOpen(): boolean {
    return this.#carrier.relays.has(this.#id);
  }

  async open({ target, size, typed }: TerminalOrder): Promise<void> {
    this.#typed = typed;
    const listening = this.#tunnel.listen();
    this.#tunnel.beat();
    await listening;
    this.#toAgent({ type: "open", target, size });
  }

  take(message: FromAgent): void {
    const isNotice = message.type !== "data" && message.type !== "ack";
    const isEarly = !this.#isAuthorized && message.type !== "host_key";
    if (message.type === "closed") {
      this.end(message);
    } else if (isEarly || !this.#windows.fromDevice(message) || (isNotice && ++this.#notices > MAX_NOTICES)) {
      this.end(endingOf("protocol_error", "the agent sent more than it may"));
    } else if (message.type === "host_key") {
      this.#authorize(message).catch((error: unknown) => this.end(endingOf("core_lost", messageOf(error))));
    } else {
      this.#tunnel.send(message);
    }
  }

  /** Tells both sides. The one that knows already no longer listens. */
  end(why: Ending): void {
    const { share, relays } = this.#carrier;
    if (!relays.delete(this.#id)) return;
    share.drop(this.#id);
    share.send(this.#id, closing(why));
    this.#tunnel.send(closing(why));
    this.#tunnel.close();
  }

  /** The api node may be gone, and it is the one that would have had the end recorded. */
  #lose(ending: Ending): void {
    this.end(ending);
    const { rpc, log } = this.#context;
    rpc(noteClosed, { tenant: this.#carrier.link.peer.tenant, id: this.#id, ending }).catch(
      (error: unknown) =>
        log.warn(`cannot record the end of a terminal, which will lapse instead: ${messageOf(error)}`),
    );
  }

  #toAgent(message: ToAgent): void {
    if (!this.#isOpen) return;
    if (!this.#windows.toDevice(message) || !this.#carrier.share.send(this.#id, message))
      this.end(endingOf("protocol_error", "the agent does not take what it is sent"));
  }

  async #authorize({ host_key, public_key }: Extract<FromAgent, { type: "host_key" }>): Promise<void> {
    const typed = this.#typed;
    this.#typed = undefined;
    if (!typed) {
      this.end(endingOf("protocol_error", "the agent asked to sign in twice"));
      return;
    }

    const { tenant, name: agent } = this.#carrier.link.peer;
    const asked = { tenant, id: this.#id, agent, host_key, public_key };
    const { refusal, certificate, credential } = await this.#context.rpc(authorizeLogin, asked);
    if (refusal) {
      this.end(refusal);
      return;
    }
    const secret = credential === undefined ? typed : await openSshSecret(this.#context, tenant, credential);
    const { password, private_key, passphrase } = secret;
    this.#isAuthorized = true;
    this.#toAgent({
      type: "login",
      login: certificate ? { certificate } : { password, private_key, passphrase },
    });
  }
}

/** Joins the tunnels of api nodes to the links of agents. */
export class Terminals {
  readonly #context: ServiceContext;
  readonly #carriers = new Map<AgentLink, Carrier>();

  constructor(context: ServiceContext) {
    this.#context = context;
  }

  serve(link: AgentLink): void {
    if (!link.profile.capabilities.includes(REMOTE_ACCESS_CAPABILITY)) return;
    const share = new LinkShare<ToAgent>((session, message) =>
      link.send({ type: "terminal", session, message }),
    );
    const relays = new Map<string, Relay>();
    this.#carriers.set(link, { link, share, relays });
    link.frames.on("terminal_taken", () => share.taken());
    link.frames.on("terminal", ({ session, message }) => {
      link.send({ type: "terminal_taken" });
      relays.get(session)?.take(message);
    });
    link.signal.addEventListener("abort", () => {
      this.#carriers.delete(link);
      const why = endingOf("agent_lost", `the agent ${link.peer.name} left: ${String(link.signal.reason)}`);
      for (const relay of relays.values()) relay.end(why);
    });
  }

  drain(): void {
    const why = endingOf("drained", "the poller that held the agent is being drained or stopped");
    for (const { relays } of this.#carriers.values()) for (const relay of relays.values()) relay.end(why);
  }

  handler(links: Pick<Links, "find">): Handler {
    return handle(openTerminal, async ({ tenant, id, agent, sealed }) => {
      const link = links.find(tenant, agent);
      const carrier = link && this.#carriers.get(link);
      if (!carrier) throw new RookeryError("unavailable", `the agent ${agent} is not connected`);
      // A second tunnel under the same key would repeat its nonces.
      if (carrier.relays.has(id)) throw new RookeryError("conflict", "this terminal is open already");
      const order = terminalOrder.parse(
        JSON.parse(this.#context.keyring.open(sealed, orderSealLabel(tenant, id, agent))),
      );
      const relay = new Relay(this.#context, carrier, id, order.key);
      carrier.relays.set(id, relay);
      await relay.open(order);
      return {};
    });
  }
}
