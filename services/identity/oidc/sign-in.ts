import { AuthorizationResponseError } from "openid-client";
import sql from "sql-template-tag";
import type { z } from "zod";
import type { Origin } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { DEFAULT_TENANT } from "../../../shared/contracts/access.ts";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { RookeryError, codeOf, messageOf, notFound } from "../../../shared/contracts/errors.ts";
import {
  OIDC_FLOW_SECONDS,
  finishOidcSignIn,
  listSignInChoices,
  startOidcSignIn,
} from "../../../shared/contracts/sign-in-providers.ts";
import { recordAudit } from "../../../shared/postgres/audit.ts";
import { hashToken } from "../../../shared/tokens.ts";
import { Turns } from "../../../shared/turns.ts";
import type { Session } from "../sessions.ts";
import { WINDOW_SECONDS, countAttempt } from "../sign-in-limit.ts";
import { admit, type Refused } from "./admission.ts";
import type { Person } from "./claims.ts";
import { authorizationUrl, newChallenge, type OidcClient } from "./client.ts";
import { openFlow, sealFlow, type Flow } from "./flow.ts";
import { providersWhere, type Provider } from "./providers.ts";
import { NO_PUBLIC_URL, redirectUriOf } from "./redirect-uri.ts";
import { troubleOf } from "./trouble.ts";

const ENABLED = sql`(spec -> 'enabled')::boolean`;
/** For each provider. Anyone can bring a made-up code, and each costs a request. */
const EXCHANGES = { what: "sign-ins through this provider", running: 16, waiting: 256, waitMs: 10_000 };
/** For one address in one tenant. There is nothing to guess, so this bounds the audit log and keeps nobody out. */
const AUDITED_FAILURES = 30;

type Failed = Refused & Readonly<{ person?: Person }>;
type Place = Pick<Flow, "tenant" | "provider">;

/** The authorization code flow, from the button to the session. */
export class OidcSignIn {
  readonly #context: ServiceContext;
  readonly #client: OidcClient;
  readonly #exchanges = new Turns(EXCHANGES);

  constructor(context: ServiceContext, client: OidcClient) {
    this.#context = context;
    this.#client = client;
  }

  get handlers(): Handler[] {
    return [
      handle(listSignInChoices, async ({ tenant }) => ({
        providers: (await this.#enabled(tenant)).map(({ name, spec }) => ({
          name,
          label: spec.label ?? name,
        })),
      })),
      handle(startOidcSignIn, (input, { origin }) => this.#start(input, origin)),
      handle(finishOidcSignIn, async ({ query, flow: sealed }, { origin: { address = "" } }) => {
        const flow = openFlow(this.#context.keyring, sealed);
        const outcome = await this.#finish(flow, query, address);
        const return_to = flow?.return_to ?? "/";
        if ("failure" in outcome) {
          await this.#audit(flow, outcome, address);
          return { return_to, failure: outcome.failure };
        }
        this.#context.notify(outcome.principal.tenant, ["users", "audit"]);
        return { return_to, token: outcome.token, expires_at: outcome.expires_at };
      }),
    ];
  }

  #enabled(tenant: string): Promise<Provider[]> {
    return this.#context.db.inTenant(tenant, (tx) => providersWhere(tx, ENABLED), { readOnly: true });
  }

  async #start(
    input: z.output<typeof startOidcSignIn.input>,
    origin: Origin,
  ): Promise<OutputOf<typeof startOidcSignIn>> {
    const provider = (await this.#enabled(input.tenant)).find(({ name }) => name === input.provider);
    if (!provider) throw notFound("sign-in provider", input.provider);
    const redirectUri = redirectUriOf(origin);
    if (redirectUri === undefined) throw new RookeryError("conflict", NO_PUBLIC_URL);

    const challenge = newChallenge(redirectUri);
    try {
      const url = await authorizationUrl(
        await this.#client.configurationOf(provider),
        provider.spec,
        challenge,
      );
      return {
        url: url.href,
        flow: sealFlow(this.#context.keyring, { ...input, ...challenge, edition: provider.edition }),
      };
    } catch (error) {
      await this.#audit(
        input,
        { failure: "provider_failed", reason: troubleOf(error) },
        origin.address ?? "",
      );
      // The cause tells of the network behind Rookery, and the caller is a stranger.
      throw new RookeryError(
        "unavailable",
        "the provider cannot be used just now; an administrator finds the cause in the audit log",
      );
    }
  }

  async #finish(flow: Flow | undefined, query: string, address: string): Promise<Session | Failed> {
    const { db } = this.#context;
    if (!flow) return { failure: "not_started", reason: "the browser has no sign-in under way" };
    if (new URLSearchParams(query).get("state") !== flow.state) {
      return { failure: "not_started", reason: "the state is not that of this browser's sign-in" };
    }
    if (Date.now() > flow.expires_ms) return { failure: "expired", reason: "the sign-in has expired" };
    // Kept for twice its life, since the nodes' clocks may differ.
    const once = {
      key: `oidc ${hashToken(flow.state).toString("hex")}`,
      limit: 1,
      seconds: 2 * OIDC_FLOW_SECONDS,
    };
    if (await db.asSystem((tx) => countAttempt(tx, [once]))) {
      return { failure: "already_used", reason: "the provider's answer was brought a second time" };
    }
    const provider = (await this.#enabled(flow.tenant)).find(({ edition }) => edition === flow.edition);
    if (!provider)
      return { failure: "provider_changed", reason: "the provider was changed or deleted meanwhile" };

    let person: Person;
    try {
      person = await this.#exchanges.take(flow.edition, () => this.#client.identify(provider, flow, query));
    } catch (error) {
      const isRefusal = error instanceof AuthorizationResponseError && error.error === "access_denied";
      return { failure: isRefusal ? "provider_refused" : "provider_failed", reason: troubleOf(error) };
    }
    try {
      const outcome = await db.asSystem((tx) => admit(tx, { provider, person, address }));
      return "failure" in outcome ? { ...outcome, person } : outcome;
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      const failure = codeOf(error) === "quota_exceeded" ? "too_many_users" : "unavailable";
      return { failure, reason: messageOf(error), person };
    }
  }

  async #audit(
    place: Place | undefined,
    { failure, reason, details, person }: Failed,
    address: string,
  ): Promise<void> {
    const tenant = place?.tenant ?? DEFAULT_TENANT;
    // Those whom the provider has vouched for are counted apart, so that a stranger's noise cannot hide them.
    const key = `oidc failures ${JSON.stringify([tenant, address, person?.subject])}`;
    await this.#context.db.asSystem(async (tx) => {
      const surplus = await countAttempt(tx, [{ key, limit: AUDITED_FAILURES, seconds: WINDOW_SECONDS }]);
      if (surplus && !surplus.isFirst) return;
      await recordAudit(tx, {
        tenant,
        actor: { type: "anonymous", name: person?.username ?? "unknown", home_tenant: tenant },
        address,
        action: "session.create",
        target: person?.username ?? place?.provider ?? "unknown",
        outcome: "failure",
        details: surplus
          ? { reason: "too many failures; no more from this address are recorded for up to five minutes" }
          : { reason, failure, provider: place?.provider, subject: person?.subject, ...details },
      });
    });
    this.#context.notify(tenant, ["audit"]);
  }
}
