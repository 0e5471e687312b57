import type { AgentProfile } from "../../shared/contracts/agents.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import { endingOf } from "../../shared/contracts/terminal-wire.ts";
import type { AgentFrame, PollerFrame } from "../../shared/link.ts";
import { LinkShare } from "../../shared/terminal/link-share.ts";
import {
  MAX_AGENT_TERMINALS,
  REMOTE_ACCESS_CAPABILITY,
  closing,
  type FromAgent,
  type ToAgent,
} from "../../shared/terminal/messages.ts";
import type { Shell } from "./shell.ts";

type Abilities = Pick<AgentProfile, "capabilities" | "lacking">;

const REMOTE_ACCESS_OFF = "its owner has set ROOKERY_REMOTE_ACCESS to off";

export function withRemoteAccess({ capabilities, lacking }: Abilities, isAllowed: boolean): Abilities {
  return isAllowed
    ? { capabilities: [...capabilities, REMOTE_ACCESS_CAPABILITY], lacking }
    : { capabilities, lacking: { ...lacking, [REMOTE_ACCESS_CAPABILITY]: REMOTE_ACCESS_OFF } };
}

/** The terminals of one link, which end with it. SSH is loaded when the first is opened. */
export class Terminals {
  readonly #isAllowed: boolean;
  readonly #send: (frame: AgentFrame) => void;
  readonly #share: LinkShare<FromAgent>;
  /** Undefined while SSH loads. */
  readonly #shells = new Map<string, Shell | undefined>();

  constructor(isAllowed: boolean, send: (frame: AgentFrame) => void) {
    this.#isAllowed = isAllowed;
    this.#send = send;
    this.#share = new LinkShare((session, message) => send({ type: "terminal", session, message }));
  }

  take(frame: Extract<PollerFrame, { type: "terminal" | "terminal_taken" }>): void {
    if (frame.type === "terminal_taken") {
      this.#share.taken();
      return;
    }
    this.#send({ type: "terminal_taken" });
    const { session, message } = frame;
    if (message.type === "closed") {
      this.#forget(session);
      this.#share.drop(session);
    } else if (message.type === "open") {
      this.#open(session, message).catch((error: unknown) =>
        this.#tell(
          session,
          closing(endingOf("no_agent", `the agent cannot open a terminal: ${messageOf(error)}`)),
        ),
      );
    } else {
      this.#shells.get(session)?.take(message);
    }
  }

  close(): void {
    for (const session of this.#shells.keys()) this.#forget(session);
  }

  async #open(session: string, { target, size }: Extract<ToAgent, { type: "open" }>): Promise<void> {
    // The core knows from the capabilities, but the owner's choice must not depend on the core.
    if (!this.#isAllowed) throw new Error(REMOTE_ACCESS_OFF);
    if (this.#shells.size >= MAX_AGENT_TERMINALS) throw new Error(`it has ${MAX_AGENT_TERMINALS} already`);
    if (this.#shells.has(session)) throw new Error("it has this one already");
    this.#shells.set(session, undefined);
    const { Shell } = await import("./shell.ts");
    if (!this.#shells.has(session)) return;
    const shell = new Shell(target, size, (message) => this.#tell(session, message));
    this.#shells.set(session, shell);
    shell.connect();
  }

  #tell(session: string, message: FromAgent): void {
    if (!this.#share.send(session, message))
      this.#tell(session, closing(endingOf("protocol_error", "the poller does not take what it is sent")));
    if (message.type === "closed") this.#forget(session);
  }

  #forget(session: string): void {
    this.#shells.get(session)?.close();
    this.#shells.delete(session);
  }
}
