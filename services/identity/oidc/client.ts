import { LRUCache } from "lru-cache";
import * as openid from "openid-client";
import { getOrAdd } from "../../../shared/collections.ts";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import type { ProviderSpec } from "../../../shared/contracts/sign-in-providers.ts";
import { Egress, type EgressAnswer } from "../../../shared/egress/egress.ts";
import type { Keyring } from "../../../shared/keyring.ts";
import { cached } from "../../../shared/loops.ts";
import { claimAt, needsUserInfo, personOf, type Claims, type Person } from "./claims.ts";
import { secretLabel, type Provider } from "./providers.ts";
import { ProviderTrouble, troubleOf } from "./trouble.ts";

const TIMEOUT_SECONDS = 8;
const MAX_ANSWER_BYTES = 1024 * 1024;
const DISCOVERY_FRESH_MS = 60_000;
const MAX_SUBJECT_LENGTH = 255;

/** What ties a provider's answer to the one request that asked for it. */
export type Challenge = Readonly<{ state: string; nonce: string; verifier: string; redirect_uri: string }>;

export function newChallenge(redirect_uri: string): Challenge {
  return {
    state: openid.randomState(),
    nonce: openid.randomNonce(),
    verifier: openid.randomPKCECodeVerifier(),
    redirect_uri,
  };
}

export function scopesOf({ scopes }: ProviderSpec): string[] {
  return [...new Set(["openid", ...scopes])];
}

export async function authorizationUrl(
  configuration: openid.Configuration,
  spec: ProviderSpec,
  { state, nonce, verifier, redirect_uri }: Challenge,
): Promise<URL> {
  return openid.buildAuthorizationUrl(configuration, {
    redirect_uri,
    scope: scopesOf(spec).join(" "),
    state,
    nonce,
    code_challenge: await openid.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
  });
}

function authenticationOf({ client_auth }: ProviderSpec, secret: string | undefined): openid.ClientAuth {
  if (secret === undefined) return openid.None();
  return (server, ...rest) => {
    const offered = server.token_endpoint_auth_methods_supported ?? [];
    const onlyPost = offered.includes("client_secret_post") && !offered.includes("client_secret_basic");
    const inBody = client_auth ? client_auth === "client_secret_post" : onlyPost;
    (inBody ? openid.ClientSecretPost : openid.ClientSecretBasic)(secret)(server, ...rest);
  };
}

function toResponse({ status, headers, body }: EgressAnswer): Response {
  const pairs = Object.entries(headers).map(([name, value]): [string, string] => [name, String(value)]);
  return new Response(body.length > 0 ? new Uint8Array(body) : null, { status, headers: pairs });
}

/** Every call to a provider. They all pass the egress guard. */
export class OidcClient {
  readonly #egress: Egress;
  readonly #keyring: Keyring;
  readonly #discovered = new LRUCache<string, () => Promise<openid.Configuration>>({ max: 1000 });

  constructor(keyring: Keyring, egressAllow: readonly string[] | undefined) {
    this.#keyring = keyring;
    this.#egress = new Egress(egressAllow);
  }

  /** Anyone can start a sign-in, so that must not cost the provider a request each time. */
  configurationOf(provider: Provider): Promise<openid.Configuration> {
    const key = JSON.stringify([provider.edition, provider.updated_at]);
    return getOrAdd(this.#discovered, key, () => cached(DISCOVERY_FRESH_MS, () => this.discover(provider)))();
  }

  async discover(provider: Provider): Promise<openid.Configuration> {
    const { spec, sealed_secret } = provider;
    const secret =
      sealed_secret === null ? undefined : this.#keyring.open(sealed_secret, secretLabel(provider));
    const issuer = new URL(spec.issuer);
    // The contract admits http for loopback only.
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- it is marked so only to stand out
    const plain = issuer.protocol === "http:" ? [openid.allowInsecureRequests] : [];
    const configuration = await openid.discovery(
      issuer,
      spec.client_id,
      undefined,
      authenticationOf(spec, secret),
      {
        [openid.customFetch]: (url, options) => this.fetch(spec, url, options),
        timeout: TIMEOUT_SECONDS,
        execute: [openid.enableNonRepudiationChecks, ...plain],
      },
    );
    // The library lets Entra ID's shared endpoints pass, behind which any organisation can name its own groups.
    const named = configuration.serverMetadata().issuer;
    if (URL.parse(named)?.href !== issuer.href) throw ProviderTrouble.otherIssuer(named);
    return configuration;
  }

  /** Follows no redirect, which could take the client's secret or a token elsewhere. */
  async fetch(
    { ca }: ProviderSpec,
    url: string,
    { method, headers = {}, body, signal }: Partial<openid.CustomFetchOptions> = {},
  ): Promise<Response> {
    const deadline = signal ?? AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
    const answer = await this.#egress
      .request({
        method: method === "POST" ? "POST" : "GET",
        url,
        headers,
        ...(body instanceof URLSearchParams && { body: body.toString() }),
        ca,
        followRedirects: false,
        maxAnswerBytes: MAX_ANSWER_BYTES + 1,
        signal: deadline,
      })
      .catch((cause: unknown) => {
        throw ProviderTrouble.unreachable(
          url,
          deadline.aborted ? `no answer in ${TIMEOUT_SECONDS} s` : cause,
        );
      });
    if (answer.body.length > MAX_ANSWER_BYTES) {
      throw ProviderTrouble.unreachable(url, `its answer is larger than ${formatBytes(MAX_ANSWER_BYTES)}`);
    }
    return toResponse(answer);
  }

  /** Redeems the code in `query`. No token outlives this call. */
  async identify(provider: Provider, challenge: Challenge, query: string): Promise<Person> {
    const configuration = await this.configurationOf(provider);
    const tokens = await openid.authorizationCodeGrant(
      configuration,
      Object.assign(new URL(challenge.redirect_uri), { search: query }),
      {
        expectedState: challenge.state,
        expectedNonce: challenge.nonce,
        pkceCodeVerifier: challenge.verifier,
      },
    );
    const idToken = tokens.claims();
    if (!idToken || !/^[^\p{Cc}\p{Cs}]+$/u.test(idToken.sub) || idToken.sub.length > MAX_SUBJECT_LENGTH) {
      throw new ProviderTrouble(
        `the ID token's subject is not 1 to ${MAX_SUBJECT_LENGTH} printable characters`,
      );
    }

    const { spec } = provider;
    let userInfo: Claims = {};
    if (configuration.serverMetadata().userinfo_endpoint !== undefined && needsUserInfo(idToken, spec)) {
      try {
        userInfo = await openid.fetchUserInfo(configuration, tokens.access_token, idToken.sub);
      } catch (error) {
        // A name or an address that is missing grants nothing, and need not keep anyone out.
        if (claimAt(idToken, spec.groups_claim) === undefined) {
          throw new ProviderTrouble(`userinfo failed: ${troubleOf(error)}`);
        }
      }
    }
    const person = personOf(idToken, userInfo, spec);
    if (!person.groups && claimAt(idToken._claim_names, spec.groups_claim) !== undefined) {
      throw new ProviderTrouble(
        "the provider left the groups out of the token, as Entra ID does past 200; send fewer",
      );
    }
    return person;
  }

  close(): void {
    this.#egress.close();
  }
}
