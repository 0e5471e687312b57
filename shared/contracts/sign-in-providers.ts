import { z } from "zod";
import { DEFAULT_TENANT, role } from "./access.ts";
import { action } from "./action.ts";
import { duration, flag, object, pattern, slug, text, timestamp } from "./fields.ts";
import { groupName } from "./identity.ts";
import { defineKind } from "./kind.ts";

export const OIDC_PATH = "/api/session/oidc";
export const OIDC_CALLBACK_PATH = `${OIDC_PATH}/callback`;
export const OIDC_FLOW_SECONDS = 600;
/** The parameter in which the callback tells the console one of `SIGN_IN_FAILURES`. */
export const FAILURE_PARAMETER = "sign_in_failure";

/** What the person is told. A link can name only these, so it cannot put words of its own on the page. */
export const SIGN_IN_FAILURES = {
  not_started: "This sign-in was not started in this browser, or another was started since. Start again.",
  expired: "This sign-in took more than ten minutes. Start again.",
  already_used: "This sign-in has been used already. Start again.",
  provider_changed: "The provider was changed or removed while you were signing in. Start again.",
  provider_refused: "The provider did not let you in, or you cancelled there.",
  provider_failed:
    "The provider could not be reached, or its answer was not accepted. An administrator finds the cause in the audit log.",
  no_matching_group: "None of your groups has access to Rookery. Ask an administrator.",
  user_disabled: "Your user is disabled. Ask an administrator.",
  too_many_users: "The tenant has as many users as its quota allows. Ask an administrator.",
  unavailable: "Rookery could not finish this sign-in. Try again in a moment.",
} as const;
export type SignInFailure = keyof typeof SIGN_IN_FAILURES;
export const signInFailure = z.enum(Object.keys(SIGN_IN_FAILURES) as [SignInFailure, ...SignInFailure[]]);

export function isLoopbackHost(hostname: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

const ISSUER = "an https:// URL without a query, such as https://id.example.com/realms/main";
const issuer = text(1024, () => `is required; expected ${ISSUER}`).superRefine((value, context) => {
  const url = /[\s\p{Cc}?#]/u.test(value) ? null : URL.parse(value);
  const isSafe = url?.protocol === "https:" || (url?.protocol === "http:" && isLoopbackHost(url.hostname));
  if (!isSafe || url.username || url.password) context.addIssue(`must be ${ISSUER}`);
  else if (url.pathname.includes("/.well-known/")) context.addIssue("must end before /.well-known/");
});

const claim = text(256).min(1);
const rule = object({
  group: groupName.describe("As the provider spells it"),
  role,
  tenant: slug.optional().describe("The provider's own unless set; another takes a super_admin"),
});
export type GroupRule = z.output<typeof rule>;

const FIELDS = {
  name: slug,
  label: text(64).min(1).optional().describe("On its button; the name unless set"),
  description: text(1024).optional(),
  enabled: flag.default(true),
  issuer,
  client_id: text(512).min(1),
  public_client: flag.default(false).describe("It has no secret, and relies on PKCE alone"),
  client_auth: z
    .enum(["client_secret_basic", "client_secret_post"])
    .optional()
    .describe("How the secret is sent; the first of these that the provider offers unless set"),
  scopes: z
    .array(pattern(/^[!#-[\]-~]{1,256}$/, "a scope without spaces, such as groups"))
    .max(32)
    .default(["openid", "profile", "email"])
    .describe("`openid` is always asked for"),
  username_claim: claim.default("preferred_username"),
  groups_claim: claim.default("groups").describe("Dots lead into a nested claim, as in realm_access.roles"),
  rules: z.array(rule).min(1).max(500).describe("The highest role wins; with no match there is no entry"),
  session_lifetime: duration("1s", "30d").default("12h"),
  ca: text(65_536)
    .regex(/-----BEGIN CERTIFICATE-----/, "must be certificates in PEM")
    .optional()
    .describe("Trust these authorities instead of the usual ones"),
};

export const providerReadFields = { created_at: timestamp, updated_at: timestamp };

export const signInProviders = defineKind({
  plural: "sign_in_providers",
  singular: "sign_in_provider",
  service: "identity",
  read: "users:read",
  write: "users:write",
  name: slug,
  spec: object({ ...FIELDS, client_secret: text(1024).min(1).optional().meta({ writeOnly: true }) }),
  view: z.object({ ...FIELDS, ...providerReadFields }),
  filters: {},
});
export type ProviderSpec = z.output<typeof signInProviders.spec>;
export type SignInProvider = z.output<typeof signInProviders.view>;

const finding = z.object({
  check: z.enum(["discovery", "flow", "scopes", "keys", "client", "redirect_uri"]),
  status: z.enum(["ok", "warning", "failed"]),
  message: z.string(),
});
export type Finding = z.output<typeof finding>;

export const testSignInProvider = action({
  name: "identity.testSignInProvider",
  summary: "Try all of a provider that needs no person, and say what is wrong",
  access: "users:write",
  audit: "sign_in_provider.test",
  timeoutMs: 40_000,
  route: { method: "POST", path: "/api/sign-in-providers/{name}/test" },
  input: object({ name: slug }),
  output: z.object({ ok: z.boolean().describe("No check failed"), findings: z.array(finding) }),
});

const tenant = slug.default(DEFAULT_TENANT);

export const listSignInChoices = action({
  name: "identity.listSignInChoices",
  summary: "The providers on a tenant's sign-in page",
  access: "public",
  route: { method: "GET", path: "/api/session/providers" },
  input: object({ tenant }),
  output: z.object({ providers: z.array(z.object({ name: z.string(), label: z.string() })) }),
});

/** Browsers read a backslash as a slash, and drop tabs and line breaks, so either could spell `//host`. */
export const returnPath = pattern(
  /^(?=.{1,2000}$)\/(?!\/|api\/)[!-[\]-~]*$/,
  "a path of the console of up to 2000 characters, such as /alerts",
);

export const startOidcSignIn = action({
  name: "identity.startOidcSignIn",
  summary: "Start to sign in through a provider: sets a cookie, and says where to send the browser",
  access: "public",
  timeoutMs: 20_000,
  route: { method: "POST", path: OIDC_PATH, maxBodyBytes: 8 * 1024 },
  input: object({ tenant, provider: slug, return_to: returnPath.default("/") }),
  output: z.object({
    url: z.string(),
    flow: z.string().optional().describe("Between services only; HTTP moves it into the cookie"),
  }),
});

export const finishOidcSignIn = action({
  name: "identity.finishOidcSignIn",
  summary: "From a provider's answer, and the cookie of the browser that brought it, to a session",
  access: "internal",
  repeatable: false,
  timeoutMs: 50_000,
  input: object({ query: z.string(), flow: z.string().optional() }),
  output: z.union([
    z.object({ return_to: z.string(), token: z.string(), expires_at: timestamp }),
    z.object({ return_to: z.string(), failure: signInFailure }),
  ]),
});
