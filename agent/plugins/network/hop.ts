import { hostOf } from "../../../shared/contracts/addresses.ts";
import { handshake } from "../../probes/handshake.ts";
import type { OpenSocket } from "../../probes/http-exchange.ts";
import { credentialHeader } from "../../probes/secrets.ts";
import { blanking, type Blank } from "./blanking.ts";
import { CallFailure, type Call } from "./calls.ts";
import { CODES, type Injection } from "./contract.ts";
import { canonicalHost, withoutFinalDot } from "./guard.ts";
import { reach, type Context } from "./reach.ts";
import type { WebRequest } from "./web-request.ts";

/** They could bring an echo of the credential back in pieces or in disguise, or pass it to another site. */
const UNSAFE_BESIDE_CREDENTIAL =
  /^(accept-charset|(if-|request-)?range|forwarded|x-(forwarded-(host|server)|(original-)?host|http-host-override))$/;
const ECHO_METHOD = /^TRAC[EK]$/i;
const METHOD_OVERRIDE = /^x-(http-)?method(-override)?$/;

/** The connection for one request. */
export type Hop = OpenSocket &
  Readonly<{
    /** To send: the guest's, and the credential if it is due. */
    headers: Readonly<Record<string, string>>;
    /** Set if this host knows the credential. Any other could use blanking to try guesses. */
    blank: Blank | undefined;
  }>;

/** `content-type` as `Content-Type`. */
export function capitalised(name: string): string {
  return name.toLowerCase().replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
}

function injectionFor({ terms: { injection } }: Context, host: string): Injection | undefined {
  const name = withoutFinalDot(host);
  const listed = injection?.hosts.some((entry) => withoutFinalDot(canonicalHost(entry) ?? "") === name);
  return listed ? injection : undefined;
}

function headersBesideCredential({ request: { method, headers } }: WebRequest): Record<string, string> {
  const entries = Object.entries(headers);
  const overrides = entries.filter(([name]) => METHOD_OVERRIDE.test(name)).map(([, value]) => value);
  if ([method, ...overrides].some((each) => ECHO_METHOD.test(each))) {
    throw new CallFailure(CODES.denied, "TRACE is denied for a host that gets the check's credential");
  }
  const safe = entries.filter(([name]) => !UNSAFE_BESIDE_CREDENTIAL.test(name.replaceAll("_", "-")));
  return { ...Object.fromEntries(safe), "accept-encoding": "identity" };
}

/** `strayed` says that a redirect has led to another origin, after which nothing is injected. */
export async function openHop(context: Context, call: Call, web: WebRequest, strayed: boolean): Promise<Hop> {
  const { url } = web.request;
  const host = hostOf(url);
  const secure = url.protocol === "https:" || url.protocol === "wss:";
  const { credential, certificate } = injectionFor(context, host) ?? {};
  const headers = Object.entries({
    ...(credential ? headersBesideCredential(web) : web.request.headers),
    ...credentialHeader(strayed ? undefined : credential),
  });
  const sending = {
    headers: Object.fromEntries(headers.map(([name, value]) => [capitalised(name), value])),
    blank: credential && blanking(credential),
  };

  const connection = await reach(context, call, {
    kind: "web",
    host,
    port: Number(url.port || (secure ? 443 : 80)),
  });
  if (!secure) return { ...connection, ...sending };
  const { socket, problem } = await handshake(call, connection, host, {
    // The operator's choice of a CA is not the guest's to turn off.
    verify: web.verify || certificate?.ca !== undefined,
    ca: certificate?.ca,
    identity:
      certificate && !strayed ? { cert: certificate.certificate, key: certificate.private_key } : undefined,
  });
  if (problem !== undefined) throw new CallFailure(CODES.failed, `${connection.peer}: ${problem}`);
  return { socket, peer: connection.peer, ...sending };
}
