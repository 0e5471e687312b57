import { generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import Provider, {
  type Adapter,
  type AdapterPayload,
  type ClientMetadata,
  type Configuration,
} from "oidc-provider";
import type { Page } from "playwright-core";
import type { Api } from "./api.ts";
import { onLoopback } from "./loopback.ts";
import { witness } from "./secrets/witness.ts";

/** Claims by login name, which is also the subject. A test may change them between two sign-ins. */
export type Accounts = Record<string, Record<string, unknown>>;
export type Rule = { group: string; role: string; tenant?: string };
export type OidcProvider = Awaited<ReturnType<typeof startOidcProvider>>;

/** Rookery needs this to call a provider on loopback. */
export const OIDC_SETTINGS = { ROOKERY_EGRESS_ALLOW: "127.0.0.1/32" };
export const CLIENT_SECRET = "oidc-client-secret-of-the-tests";

const LOGIN_PAGE = `<!doctype html><title>Provider</title>
<form method="post"><label>Login <input name="login"></label><button>Continue</button></form>`;
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

function signedAgain(idToken: string, claims: object): string {
  const [header, payload] = idToken.split(".") as [string, string];
  const changed = { ...JSON.parse(Buffer.from(payload, "base64url").toString()), ...claims };
  const signed = `${header}.${Buffer.from(JSON.stringify(changed)).toString("base64url")}`;
  return `${signed}.${sign("sha256", Buffer.from(signed), privateKey).toString("base64url")}`;
}

/** The provider's own store in memory prints a warning at each start. */
function newStore(): Adapter {
  const items = new Map<string, AdapterPayload>();
  return {
    upsert: async (id, payload) => void items.set(id, payload),
    find: async (id) => items.get(id),
    findByUid: async (uid) => items.values().find((each) => each.uid === uid),
    findByUserCode: async (code) => items.values().find((each) => each.userCode === code),
    consume: async (id) => void Object.assign(items.get(id)!, { consumed: Math.floor(Date.now() / 1000) }),
    destroy: async (id) => void items.delete(id),
    async revokeByGrantId(grantId) {
      for (const [id, each] of items) if (each.grantId === grantId) items.delete(id);
    },
  };
}

function configurationOf(redirectUri: string, accounts: Accounts): Configuration {
  const client = (more: ClientMetadata): ClientMetadata => ({ redirect_uris: [redirectUri], ...more });
  return {
    adapter: newStore,
    clients: [
      client({ client_id: "rookery", client_secret: CLIENT_SECRET }),
      client({ client_id: "rookery-public", token_endpoint_auth_method: "none" }),
    ],
    jwks: { keys: [privateKey.export({ format: "jwk" })] },
    cookies: { keys: [randomBytes(16).toString("hex")] },
    pkce: { required: () => true },
    claims: { profile: ["preferred_username", "groups", "realm_access"], email: ["email", "email_verified"] },
    features: { devInteractions: { enabled: false } },
    ttl: {
      AccessToken: 600,
      AuthorizationCode: 600,
      Grant: 600,
      IdToken: 600,
      Interaction: 600,
      Session: 600,
    },
    renderError: (context, { error }) => void (context.body = error),
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, preferred_username: sub, ...accounts[sub] }),
    }),
  };
}

/** Asks only for a login name. One that has no account is refused, as when a person cancels. */
async function interact(
  provider: Provider,
  accounts: Accounts,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === "GET") return void response.setHeader("content-type", "text/html").end(LOGIN_PAGE);

  const accountId = new URLSearchParams(await text(request)).get("login") ?? "";
  if (!accounts[accountId])
    return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId, clientId: String(params.client_id) });
  grant.addOIDCScope(String(params.scope));
  const consent = { grantId: await grant.save() };
  await provider.interactionFinished(request, response, { login: { accountId }, consent });
}

/** A real OpenID provider on loopback, for the Rookery at `rookeryUrl`. It gives groups and e-mail as userinfo. */
export async function startOidcProvider(rookeryUrl: string, accounts: Accounts) {
  const server = createServer();
  const { port, close } = await onLoopback(server);
  const issuer = `http://127.0.0.1:${port}`;
  const provider = new Provider(issuer, configurationOf(`${rookeryUrl}/api/session/oidc/callback`, accounts));

  const self = {
    issuer,
    accounts,
    /** Put into each ID token, which is then signed again. */
    idTokenClaims: {} as object,
    /** Gives ID tokens the signature of other claims. */
    breaksSignatures: false,
    /** As a document holds it. */
    spec: (rules: Rule[], more: object = {}) => ({
      name: "company",
      label: "Company",
      issuer,
      client_id: "rookery",
      client_secret: CLIENT_SECRET,
      rules,
      ...more,
    }),
    /** Adds it to the tenant of `api`, whose sign-in page then has the button "Sign in with Company". */
    addTo: (api: Api, rules: Rule[], more: object = {}): Promise<any> =>
      api.post("/api/sign-in-providers", self.spec(rules, more)),
    close() {
      close();
      server.closeAllConnections();
    },
  };

  provider.use(async (context, next) => {
    await next();
    const body = context.body as { id_token?: string; access_token: string } | undefined;
    if (context.path !== "/token" || !body?.id_token) return;
    body.id_token = signedAgain(body.id_token, self.idTokenClaims);
    if (self.breaksSignatures) {
      const [, , other] = signedAgain(body.id_token, { sub: "other" }).split(".");
      body.id_token = body.id_token.replace(/[^.]+$/, other!);
    }
    const { code, code_verifier } = context.oidc.params as Record<"code" | "code_verifier", string>;
    witness?.learn(body.id_token, body.access_token, code, code_verifier);
  });
  const serve = provider.callback();
  server.on("request", (request, response) => {
    if (!request.url!.startsWith("/interaction/")) return void serve(request, response);
    interact(provider, accounts, request, response).catch((error) =>
      response.writeHead(400).end(String(error)),
    );
  });
  return self;
}

/** Goes through the provider's page in a browser, and waits for the console at `path`. */
export async function signInThroughProvider(page: Page, login: string, path = "/"): Promise<void> {
  await page.goto(path);
  await page.getByRole("button", { name: "Sign in with Company" }).click();
  await page.getByLabel("Login").fill(login);
  await page.getByRole("button", { name: "Continue" }).click();
  await page.getByRole("status").getByText("Live", { exact: true }).waitFor();
}
