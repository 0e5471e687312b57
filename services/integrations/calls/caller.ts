import { detach } from "../../../shared/attachments.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { apiReplies, type ApiErrand, type AuthScheme } from "../../../shared/contracts/api-errand.ts";
import { matchCredentialRule, type Grant } from "../../../shared/contracts/credential-rules.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { MAX_ERRAND_MS, runErrand } from "../../../shared/contracts/errands.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import type { IntegrationSpec } from "../../../shared/contracts/integrations.ts";
import { getRoster } from "../../../shared/contracts/presence.ts";
import { joinHostPort } from "../../../shared/contracts/probes.ts";
import { pause } from "../../../shared/loops.ts";
import { onlineIn } from "../../../shared/online-agents.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import { CallFailure } from "./replies.ts";
import { Site, type Carrier } from "./site.ts";

/** What may be used for one errand. */
type Leave = Readonly<{ credential: string; agents: Grant["agents"]; only?: string | undefined }>;

export type CallerParts = Readonly<{
  rpc: Rpc;
  tenant: string;
  spec: IntegrationSpec;
  signal: AbortSignal;
  /** How long a call waits for an agent to come online, or for the cluster to mend. */
  waitMs: number;
  onAgent?: (name: string) => void;
  /** With undefined once the wait is over. */
  onWait?: (why: string | undefined) => void;
}>;

const LOOK_AGAIN_MS = 500;

/** Makes the sites of one integration, whose calls go through its partition's agents. */
export class Caller {
  readonly #parts: CallerParts;

  constructor(parts: CallerParts) {
    this.#parts = parts;
  }

  site({ url, credential }: Readonly<{ url: string; credential: string }>, auth: AuthScheme): Site {
    const { rpc, tenant, spec } = this.#parts;
    return this.#site(url, auth, async () => ({
      credential,
      agents: onlineIn(await rpc(getRoster, {}), tenant, spec.partition),
    }));
  }

  /** The rule is asked again for each errand, so that an edit of it or of the device holds at once. */
  grantedSite({ rule, target, ports }: Grant, auth: AuthScheme, port = ports[0] ?? 0): Site {
    const { rpc, tenant, spec } = this.#parts;
    return this.#site(`https://${joinHostPort(target.ip, port)}`, auth, async () => {
      const wanted = { tenant, purpose: "inventory", device_uid: target.uid, port } as const;
      const match = await rpc(matchCredentialRule, { ...wanted, rules: [rule] });
      if (!match.allowed) throw new CallFailure(`${target.ip} gets no credential: ${match.reason}`);
      if (match.target.ip !== target.ip || match.target.partition !== spec.partition)
        throw new CallFailure(`${target.ip} gets no credential: the device has moved`);
      return { credential: match.credential.name, agents: match.agents, only: match.agent };
    });
  }

  #site(url: string, auth: AuthScheme, leave: () => Promise<Leave>): Site {
    const { rpc, tenant, spec, signal, onAgent } = this.#parts;
    const { partition, verify, ca, fingerprints, timeout } = spec;
    const terms = { url, auth, tls: { verify, ca, fingerprints }, request_timeout_ms: durationMs(timeout) };
    // It stays with one agent, and takes the next when that one is lost or cannot reach the site.
    let turn = 0;

    const carry: Carrier = async (requests) => {
      const { credential, agents, only } = await leave();
      const able = agents.filter(({ name }) => name === (spec.agent ?? name));
      const agent = able[turn % able.length];
      if (!agent) {
        const wanted = spec.agent ?? only;
        const who = wanted === undefined ? "no agent is" : `the agent ${wanted} is not`;
        throw new RookeryError("unavailable", `${who} online in the partition ${partition}`);
      }
      signal.throwIfAborted();
      onAgent?.(agent.name);
      const errand: ApiErrand = { type: "api", ...terms, requests: [...requests] };
      const order = { tenant, partition, agent: agent.name, errand, timeout_ms: MAX_ERRAND_MS };
      const used = turn;
      turn = used + 1;
      const { summary, attachments } = await unlessAborted(signal, () =>
        rpc(runErrand, { ...order, credentials: [credential] }, { node: agent.poller }),
      );
      const replies = detach(apiReplies, attachments?.replies);
      if (replies?.length !== requests.length)
        throw new CallFailure(`the agent ${agent.name} could not make the call: ${summary}`);
      if (replies.some((reply) => "status" in reply)) turn = used;
      return replies;
    };
    const isRead = (request: object): boolean => "get" in request;
    return new Site(
      url,
      (requests) => (requests.every(isRead) ? this.persist(() => carry(requests)) : carry(requests)),
      signal,
    );
  }

  /** Tries again while an agent or a service is away. */
  async persist<T>(attempt: () => Promise<T>): Promise<T> {
    const { signal, waitMs, onWait } = this.#parts;
    let giveUpAt: number | undefined;
    try {
      for (;;) {
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof RookeryError) || error.code !== "unavailable") throw error;
          giveUpAt ??= performance.now() + waitMs;
          if (performance.now() >= giveUpAt) throw error;
          onWait?.(error.message);
        }
        await pause(LOOK_AGAIN_MS, signal);
        signal.throwIfAborted();
      }
    } finally {
      if (giveUpAt !== undefined) onWait?.(undefined);
    }
  }
}
