// What a test file has told Rookery and been told. The clients in test/support report here, so a new test's
// secrets are sought without its author's help. Jest gives each file a copy of its own.

/** Anything shorter, such as the six digits of a second factor, occurs by chance. */
const MIN_LENGTH = 8;
const SECRET_FIELD = /(^|_)(password|passphrase|token|secret|community|ticket|private_key|answers)$/;
const SECRET_SETTING = /^ROOKERY_.*(KEYS?|PASSWORD|PASSPHRASE)$/;
/** The only answers that may hold a secret, and the fields in which they hand it over. */
const ISSUED: Readonly<Record<string, readonly string[]>> = {
  "POST /api/api-keys": ["key"],
  "POST /api/remote-access/sessions": ["ticket"],
  "POST /api/session/totp": ["secret", "uri"],
  "POST /api/session/totp/confirm": ["recovery_codes"],
  "POST /api/session/totp/recovery-codes": ["recovery_codes"],
};

type Output = Readonly<{ stdout: string; stderr: string }>;
type Exchange = Readonly<{
  method: string;
  url: string;
  sent: unknown;
  headers: Iterable<readonly [string, string]>;
  answer: string | Buffer;
}>;

function parsed(body: unknown): any {
  if (typeof body !== "string" && !Buffer.isBuffer(body)) return body;
  try {
    return JSON.parse(String(body));
  } catch {
    return undefined;
  }
}

/** A leak may hold only one line of a key, the half of a token after its id, or a code without its dashes. */
function partsOf(secret: string): string[] {
  if (secret.startsWith("-----BEGIN")) return secret.split("\n").filter((line) => /^[\w+/]{40,}/.test(line));
  const undashed = /^\w{4}(-\w{4})+$/.test(secret) ? [secret.replaceAll("-", "")] : [];
  return [secret.trim(), /(?<=[.=])[\w-]{16,}$/.exec(secret)?.[0] ?? "", ...undashed];
}

export class Witness {
  readonly secrets = new Set<string>();
  readonly answers: (string | Buffer)[] = [];
  readonly outputs: Output[] = [];
  readonly agentDirectories: string[] = [];

  /** For a secret that no client here has carried, such as a token that a provider gave Rookery. */
  learn(...secrets: readonly string[]): void {
    for (const part of secrets.flatMap(partsOf)) if (part.length >= MIN_LENGTH) this.secrets.add(part);
  }

  sent(value: unknown, field = ""): void {
    if (typeof value === "string") {
      // A public key, given by mistake for the private one, is no secret.
      if (SECRET_FIELD.test(field) && !value.startsWith("ssh-")) this.learn(value);
    } else if (Array.isArray(value)) for (const each of value) this.sent(each, field);
    else if (value && typeof value === "object" && !Buffer.isBuffer(value))
      for (const [name, each] of Object.entries(value)) this.sent(each, name);
  }

  /** The start of a long paste stands for all of it. */
  typed(keys: string | Buffer): void {
    this.learn(...(typeof keys === "string" ? keys.slice(0, 200).split("\n") : []));
  }

  exchanged({ method, url, sent, headers, answer }: Exchange): void {
    this.sent(parsed(sent));
    for (const [name, value] of headers) {
      if (name.toLowerCase() === "set-cookie") this.learn(/=([^;]*)/.exec(value)![1]!);
      else this.answers.push(value);
    }
    const issued = ISSUED[`${method} ${new URL(url).pathname}`];
    const body = issued && parsed(answer);
    for (const field of body ? issued : []) {
      this.learn(...[body[field] ?? []].flat());
      delete body[field];
    }
    this.answers.push(body ? JSON.stringify(body) : answer);
  }

  started(command: Output, env: Readonly<Record<string, string | undefined>>): void {
    this.outputs.push(command);
    for (const [name, value] of Object.entries(env))
      if (value && SECRET_SETTING.test(name)) this.learn(...value.split(","));
  }
}

/** Undefined in a file that does not search, which then keeps nothing. */
export let witness: Witness | undefined;

export function callWitness(): Witness {
  return (witness = new Witness());
}
