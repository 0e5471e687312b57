import * as openid from "openid-client";
import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { notFound } from "../../../shared/contracts/errors.ts";
import {
  OIDC_CALLBACK_PATH,
  testSignInProvider,
  type Finding,
  type ProviderSpec,
} from "../../../shared/contracts/sign-in-providers.ts";
import { authorizationUrl, newChallenge, scopesOf, type OidcClient } from "./client.ts";
import { providersWhere, type Provider } from "./providers.ts";
import { NO_PUBLIC_URL, redirectUriOf } from "./redirect-uri.ts";
import { excerpt, refusalOf, troubleOf } from "./trouble.ts";

type Verdict = readonly [status: Finding["status"], message: string];
type Subject = Readonly<{
  client: OidcClient;
  spec: ProviderSpec;
  configuration: openid.Configuration;
  server: openid.ServerMetadata;
  redirectUri: string | undefined;
}>;

const keySet = z.object({ keys: z.array(z.object({ kty: z.string(), use: z.string().optional() })) });
/** With these a provider says that the request was in order, and only a person was missing. */
const WANTS_A_PERSON = /^(login|interaction|consent|account_selection)_required$/;

function checkFlow({ server }: Subject): Verdict {
  const { response_types_supported: responses, code_challenge_methods_supported: methods } = server;
  if (responses?.includes("code") === false)
    return ["failed", "it does not offer the authorization code flow"];
  if (methods === undefined)
    return ["warning", "it does not say whether it checks PKCE, which Rookery sends all the same"];
  if (!methods.includes("S256")) return ["failed", "it does not offer PKCE with S256"];
  return ["ok", "it offers the authorization code flow with PKCE"];
}

function checkScopes({ server: { scopes_supported }, spec }: Subject): Verdict {
  const unlisted = scopesOf(spec).filter((scope) => scopes_supported?.includes(scope) === false);
  if (unlisted.length > 0) return ["warning", `it does not list these scopes: ${unlisted.join(", ")}`];
  return ["ok", scopes_supported ? "it lists every scope" : "it has no list of scopes to compare with"];
}

async function checkKeys({ client, server, spec }: Subject): Promise<Verdict> {
  const advice = "give it a signing key, such as one for RS256";
  if (server.id_token_signing_alg_values_supported?.every((each) => /^(HS|none)/.test(each))) {
    return ["failed", `it signs ID tokens only with a shared secret, or not at all; ${advice}`];
  }
  if (server.jwks_uri === undefined) return ["failed", "it names no jwks_uri"];
  const answer = await client.fetch(spec, server.jwks_uri);
  if (!answer.ok) return ["failed", `its jwks_uri answered HTTP ${answer.status}`];
  const keys = keySet.safeParse(await answer.json().catch(() => undefined)).data?.keys ?? [];
  const canSign = keys.some(({ kty, use }) => kty !== "oct" && use !== "enc");
  return canSign
    ? ["ok", "it publishes a signing key"]
    : ["failed", `it publishes no signing key; ${advice}`];
}

/** Redeems a code that was never issued. A provider looks at the client first, so its refusal tells them apart. */
async function checkClient({ configuration, spec, redirectUri }: Subject): Promise<Verdict> {
  const { state, verifier, redirect_uri } = newChallenge(
    redirectUri ?? `http://localhost${OIDC_CALLBACK_PATH}`,
  );
  const what = spec.public_client ? "the client id without a secret" : "the client id and secret";
  try {
    await openid.genericGrantRequest(configuration, "authorization_code", {
      code: state,
      code_verifier: verifier,
      redirect_uri,
    });
    return ["failed", "it gave tokens for a code that it never issued"];
  } catch (error) {
    const refusal = refusalOf(error);
    if (refusal === undefined) throw error;
    if (refusal === "invalid_grant") return ["ok", `it did not object to ${what}`];
    if (/^(invalid|unauthorized)_client$/.test(refusal)) return ["failed", `it refuses ${what} (${refusal})`];
    return ["warning", `it answered ${refusal}, which does not tell whether it accepts ${what}`];
  }
}

/** Asks to sign in without a person. A provider sends its refusal only to an address that is registered. */
async function checkRedirectUri({ client, configuration, spec, redirectUri }: Subject): Promise<Verdict> {
  if (redirectUri === undefined) return ["failed", NO_PUBLIC_URL];
  const url = await authorizationUrl(configuration, spec, newChallenge(redirectUri));
  url.searchParams.set("prompt", "none");
  const { status, headers } = await client.fetch(spec, url.href);
  const back = URL.parse(headers.get("location") ?? "");
  if (back && back.origin + back.pathname === redirectUri) {
    const error = back.searchParams.get("error");
    if (error === null || WANTS_A_PERSON.test(error)) return ["ok", `it sends people back to ${redirectUri}`];
    return ["failed", `it refuses the request to sign in with ${excerpt(error, 64)}`];
  }
  const advice = `the client must exist, and have the redirect URI ${redirectUri}`;
  if (status === 400) return ["failed", `it refuses the request to sign in; ${advice}`];
  return ["warning", `it answered HTTP ${status}, so only a real sign-in can tell; ${advice}`];
}

const CHECKS: readonly [Finding["check"], (subject: Subject) => Verdict | Promise<Verdict>][] = [
  ["flow", checkFlow],
  ["scopes", checkScopes],
  ["keys", checkKeys],
  ["client", checkClient],
  ["redirect_uri", checkRedirectUri],
];

async function examine(
  client: OidcClient,
  provider: Provider,
  redirectUri: string | undefined,
): Promise<Finding[]> {
  let configuration: openid.Configuration;
  try {
    configuration = await client.discover(provider);
  } catch (error) {
    return [{ check: "discovery", status: "failed", message: troubleOf(error) }];
  }
  const subject = {
    client,
    spec: provider.spec,
    configuration,
    server: configuration.serverMetadata(),
    redirectUri,
  };
  const findings = CHECKS.map(async ([check, judge]): Promise<Finding> => {
    const [status, message] = await Promise.try(judge, subject).catch((error: unknown): Verdict => [
      "failed",
      troubleOf(error),
    ]);
    return { check, status, message };
  });
  return [
    { check: "discovery", status: "ok", message: "it describes itself under this issuer" },
    ...(await Promise.all(findings)),
  ];
}

export function trialHandler(client: OidcClient): Handler {
  return handle(testSignInProvider, async ({ name }, call) => {
    const [provider] = await call.read((tx) => providersWhere(tx, sql`name = ${name}`));
    if (!provider) throw notFound("sign_in_provider", name);
    const findings = await examine(client, provider, redirectUriOf(call.origin));
    const ok = findings.every(({ status }) => status !== "failed");
    return call.write({ topics: [] }, () =>
      Promise.resolve({ result: { ok, findings }, target: name, details: { ok } }),
    );
  });
}
