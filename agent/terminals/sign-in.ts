import { generateKeyPairSync } from "node:crypto";
import type { AnyAuthMethod, Client, ParsedKey, Prompt } from "ssh2";
import { MAX_NOTICE_LENGTH, MAX_PROMPTS } from "../../shared/contracts/terminal-wire.ts";
import type { SshTarget } from "../../shared/contracts/ssh-target.ts";
import { ED25519, pointOf, strings } from "../../shared/ssh/wire.ts";
import type { FromAgent, Login } from "../../shared/terminal/messages.ts";
import { presentCertificate } from "./certificate-login.ts";
import { signingKey, unlockKey } from "./keys.ts";

/** Rounds of keyboard-interactive questions. */
const MAX_ROUNDS = 6;

export class SignInFailure extends Error {}

type Peers = Readonly<{
  client: Client;
  send: (message: FromAgent) => void;
  signal: AbortSignal;
  fail: (why: string) => void;
}>;

/** Signs in to a device that has proved its host key. It sends nothing, not even a name, until the core trusts that. */
export class SignIn {
  readonly #target: SshTarget;
  readonly #peers: Peers;
  readonly #login = Promise.withResolvers<Login>();
  readonly #tried = new Set<string>();
  #answer: ((answers: string[]) => void) | undefined;
  #password: string | undefined;
  #key: ParsedKey | undefined;
  #certifiedUntil = Infinity;
  #rounds = 0;

  constructor(target: SshTarget, peers: Peers) {
    this.#target = target;
    this.#peers = peers;
  }

  /** Resolves once the core trusts the host key. */
  get allowed(): Promise<unknown> {
    return this.#login.promise;
  }

  allow(login: Login): void {
    this.#login.resolve(login);
  }

  answer(answers: string[]): void {
    this.#answer?.(answers);
    this.#answer = undefined;
  }

  /** `offered` is what the device said after the last try, and `isPartial` that it wants a second factor. */
  async next(hostKey: Buffer, offered: readonly string[] | null, isPartial: boolean): Promise<AnyAuthMethod> {
    const username = this.#target.principal;
    if (offered === null) {
      await this.#prepare(hostKey);
      return this.#key ? { type: "publickey", username, key: this.#key } : { type: "none", username };
    }
    const [password, isFirst] = [
      this.#password,
      (method: string): boolean => offered.includes(method) && !this.#tried.has(method),
    ];
    // A password that was refused is not tried the other way too, which would count twice towards a lockout.
    const mayAsk = isPartial || (!this.#key && this.#tried.size === 0);
    if (mayAsk && password !== undefined && isFirst("password")) {
      this.#tried.add("password");
      this.#password = undefined;
      return { type: "password", username, password };
    }
    if (mayAsk && isFirst("keyboard-interactive")) {
      this.#tried.add("keyboard-interactive");
      return {
        type: "keyboard-interactive",
        username,
        prompt: (name, instructions, _, prompts, finish) =>
          this.#ask(`${name}\n${instructions}`.trim(), prompts, finish),
      };
    }
    throw new SignInFailure(this.#whyRefused(offered, isPartial));
  }

  async #prepare(hostKey: Buffer): Promise<void> {
    const { client, send, signal } = this.#peers;
    const { method } = this.#target;
    const pair = method === "certificate" ? generateKeyPairSync("ed25519") : undefined;
    const public_key = pair && pointOf(pair.publicKey).toString("base64");
    send({ type: "host_key", host_key: hostKey.toString("base64"), public_key });
    const { certificate, password, private_key, passphrase } = await this.#login.promise;

    if (pair && certificate) {
      this.#certifiedUntil = performance.now() + certificate.ttl_ms;
      this.#key = signingKey(strings(ED25519, pointOf(pair.publicKey)), pair.privateKey);
      presentCertificate(client, Buffer.from(certificate.blob, "base64"), pair.privateKey);
    } else if (private_key !== undefined) {
      const key = await unlockKey(private_key, passphrase, signal);
      if (typeof key === "string") throw new SignInFailure(key);
      this.#key = key;
    } else if (method === "key") {
      throw new SignInFailure("no private key was given");
    }
    this.#password = password;
  }

  #ask(instructions: string, prompts: readonly Prompt[], finish: (answers: string[]) => void): void {
    const { send, fail } = this.#peers;
    const [password, [first]] = [this.#password, prompts];
    this.#password = undefined;
    if (password !== undefined && prompts.length === 1 && !first?.echo) {
      finish([password]);
      return;
    }
    if (++this.#rounds > MAX_ROUNDS || prompts.length > MAX_PROMPTS) {
      fail("the device asks too many questions");
      return;
    }
    this.#answer = finish;
    send({
      type: "prompt",
      instructions: instructions.slice(0, MAX_NOTICE_LENGTH),
      prompts: prompts.map(({ prompt, echo = false }) => ({
        prompt: prompt.slice(0, MAX_NOTICE_LENGTH),
        echo,
      })),
    });
  }

  #whyRefused(offered: readonly string[], isPartial: boolean): string {
    const { principal, method } = this.#target;
    // Only names that we know, as these words are audited.
    const known = ["publickey", "password", "keyboard-interactive"].filter((each) => offered.includes(each));
    const takes = `it takes ${known.join(", ") || "no method that Rookery has"}`;
    if (isPartial) return `the device wants a further factor; ${takes}`;
    if (performance.now() >= this.#certifiedUntil)
      return "the certificate expired before the device had accepted it";
    if (method === "certificate")
      return `the device refused the certificate; it must trust the CA, have the account ${principal} and know the time`;
    return `the device refused the ${this.#key ? "key" : "password"} of ${principal}; ${takes}`;
  }
}
