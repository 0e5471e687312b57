import { z } from "zod";
import type { ApiReply, AuthScheme } from "../../shared/contracts/api-errand.ts";
import type { HttpSecret } from "../../shared/contracts/probes.ts";
import { credentialHeader, MIN_HIDDEN_LENGTH } from "../probes/secrets.ts";
import type { ApiClient, Headers } from "./client.ts";

export type Token = Extract<HttpSecret, { type: "token" }>;

/** The headers for the errand's requests, or the reply that stands for all of them. */
export type SignIn = Readonly<{ headers: Headers; refusal?: undefined } | { refusal: ApiReply }>;

/** People paste a token together with its scheme. */
const SCHEME = /^(?:Bearer |Token |PVEAPIToken=)/;
/** A shorter one can be a name or a key of an answer, which must stay as it is. */
const MIN_HIDDEN_IN_DATA = 16;

const PROXMOX_TOKEN = /^(?:PVEAPIToken=)?[^\s:/]+@[\w.-]+![\w.-]+=\S+$/;
const NO_PROXMOX_TOKEN: ApiReply = {
  failure: "refused",
  message:
    "the credential's token must have the form USER@REALM!ID=SECRET, such as rookery@pve!monitor=SECRET",
};

const armisAnswer = z.object({ data: z.object({ access_token: z.string().regex(/^[\x20-\x7e]+$/) }) });

function prefixOf(auth: Exclude<AuthScheme, "armis">, token: string): string {
  if (SCHEME.test(token)) return "";
  if (auth === "proxmox") return "PVEAPIToken=";
  return auth === "bearer" || (auth === "netbox" && token.startsWith("nbt_")) ? "Bearer " : "Token ";
}

/** The access token is a secret too, so it is fetched here and goes with the errand. */
async function exchangeWithArmis(client: ApiClient, secret_key: string): Promise<SignIn> {
  const body = new URLSearchParams({ secret_key }).toString();
  const reply = await client.call(
    "/api/v1/access_token/",
    {},
    { type: "application/x-www-form-urlencoded", body },
  );
  if ("failure" in reply) return { refusal: reply };
  if (reply.status >= 300) return { refusal: { ...reply, reason: `${reply.reason} for the secret key` } };
  try {
    return { headers: { authorization: armisAnswer.parse(JSON.parse(reply.body)).data.access_token } };
  } catch {
    return { refusal: { failure: "refused", message: "the secret key got no access token; check `url`" } };
  }
}

export async function signIn(client: ApiClient, auth: AuthScheme, secret: Token): Promise<SignIn> {
  if (auth === "armis") return exchangeWithArmis(client, secret.token);
  if (auth === "proxmox" && !PROXMOX_TOKEN.test(secret.token)) return { refusal: NO_PROXMOX_TOKEN };
  if (secret.header !== undefined) return { headers: credentialHeader(secret) };
  return { headers: { authorization: prefixOf(auth, secret.token) + secret.token } };
}

/** Replies cross the bus and are quoted in histories, and a server may echo what it was sent. */
export function withoutTokens(reply: ApiReply, tokens: readonly string[]): ApiReply {
  const forms = tokens.flatMap((given) => {
    const token = given.replace(SCHEME, "");
    // The secret half of Proxmox's `ID=SECRET` and of NetBox's `nbt_KEY.SECRET`.
    const [, half = token] = /^(?:[^!]+![^=]+=|nbt_[^.]+\.)(.+)$/.exec(token) ?? [];
    return [token, half].flatMap((each) => [
      each,
      encodeURIComponent(each),
      JSON.stringify(each).slice(1, -1),
    ]);
  });
  const hide = (text: string, shortest = MIN_HIDDEN_LENGTH): string =>
    [...new Set(forms)]
      .filter(({ length }) => length >= shortest)
      .reduce((rest, form) => rest.replaceAll(form, "[secret]"), text);
  if ("failure" in reply) return { ...reply, message: hide(reply.message) };
  const body = hide(reply.body, reply.status < 300 ? MIN_HIDDEN_IN_DATA : MIN_HIDDEN_LENGTH);
  return { ...reply, reason: hide(reply.reason), body };
}
