import { Socket } from "node:net";
import ssh2 from "ssh2";
import { codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import {
  MAX_NOTICE_LENGTH,
  endingOf,
  type CloseReason,
  type TerminalSize,
} from "../../shared/contracts/terminal-wire.ts";
import type { SshTarget } from "../../shared/contracts/ssh-target.ts";
import { closing, type FromAgent, type ToAgent } from "../../shared/terminal/messages.ts";
import { algorithmsFor } from "./algorithms.ts";
import { Pump } from "./pump.ts";
import { SignIn, SignInFailure } from "./sign-in.ts";

const HANDSHAKE_MS = 20_000;
/** As long as sshd gives, since a person may have to answer. */
const SIGN_IN_MS = 120_000;
const KEEPALIVE = { keepaliveInterval: 10_000, keepaliveCountMax: 3 };
/** ssh2 buffers 2 MiB for each of two streams and has a window of 2 more, but does not hold a device to that. */
const MAX_UNREAD_BYTES = 8 * 1024 * 1024;
const MAX_HOST_KEY_BYTES = 3072;
const MAX_BANNERS = 4;

/** One SSH connection and its shell. */
export class Shell {
  readonly #target: SshTarget;
  readonly #size: TerminalSize;
  readonly #tell: (message: FromAgent) => void;
  readonly #client = new ssh2.Client();
  readonly #socket = new Socket();
  readonly #closed = new AbortController();
  readonly #signIn: SignIn;
  #deadline: NodeJS.Timeout | undefined;
  #hostKey: Buffer | undefined;
  #isProved = false;
  #hasAsked = false;
  #channel: ssh2.ClientChannel | undefined;
  #pump: Pump | undefined;
  #exit: string | undefined;

  constructor(target: SshTarget, size: TerminalSize, tell: (message: FromAgent) => void) {
    this.#target = target;
    this.#size = size;
    this.#tell = tell;
    this.#signIn = new SignIn(target, {
      client: this.#client,
      send: (message) => this.#send(message),
      signal: this.#closed.signal,
      fail: (why) => this.#end("authentication_failed", why),
    });
  }

  get #address(): string {
    return joinHostPort(this.#target.ip, this.#target.port);
  }

  connect(): void {
    const { ip, port, principal } = this.#target;
    let banners = 0;
    this.#endAfter(
      HANDSHAKE_MS,
      "unreachable",
      `${this.#address} did not answer in ${HANDSHAKE_MS / 1000} s`,
    );
    this.#client
      .on("error", (error) => this.#fail(error))
      .on("close", () => this.#fail(undefined))
      .on("ready", () => this.#startShell())
      .on("change password", () => this.#end("authentication_failed", "the account's password has expired"))
      .on("banner", (text) => {
        const banner = { type: "banner", text: text.slice(0, MAX_NOTICE_LENGTH) } as const;
        // Some devices send it unasked, and an impostor's must not be shown.
        if (banners++ < MAX_BANNERS) void this.#signIn.allowed.then(() => this.#send(banner));
      })
      .connect({
        sock: this.#socket.setNoDelay().connect({ host: ip, port }),
        username: principal,
        readyTimeout: 0,
        ...KEEPALIVE,
        algorithms: algorithmsFor(this.#target),
        // ssh2 asks before the device has proved the key, so the core is asked later. A rekeying must keep it.
        hostVerifier: (key: Buffer) =>
          key.length <= MAX_HOST_KEY_BYTES && (this.#hostKey ??= Buffer.from(key)).equals(key),
        authHandler: (offered, isPartial, next) => void this.#authenticate(offered, isPartial, next),
      });
  }

  take(message: Exclude<ToAgent, { type: "open" | "closed" }>): void {
    if (message.type === "data") this.#pump?.write(Buffer.from(message.data, "base64"));
    else if (message.type === "ack") this.#pump?.grant(message.bytes);
    else if (message.type === "resize") this.#channel?.setWindow(message.rows, message.cols, 0, 0);
    else if (message.type === "answers") this.#signIn.answer(message.answers);
    else this.#signIn.allow(message.login);
  }

  close(): void {
    if (this.#closed.signal.aborted) return;
    this.#closed.abort();
    clearTimeout(this.#deadline);
    if (this.#isProved) this.#client.end();
    this.#socket.destroy();
  }

  async #authenticate(
    offered: readonly string[] | null,
    isPartial: boolean | null,
    next: ssh2.NextAuthHandler,
  ): Promise<void> {
    try {
      if (!this.#hostKey) throw new SignInFailure("the device showed no host key");
      if (!this.#isProved)
        this.#endAfter(SIGN_IN_MS, "authentication_failed", `signing in took over ${SIGN_IN_MS / 1000} s`);
      this.#isProved = true;
      const method = await this.#signIn.next(this.#hostKey, offered, isPartial === true);
      this.#hasAsked = true;
      if (!this.#closed.signal.aborted) next(method);
    } catch (error) {
      this.#end(
        "authentication_failed",
        error instanceof SignInFailure ? error.message : "the key cannot be used",
      );
    }
  }

  #startShell(): void {
    if (!this.#hasAsked) {
      this.#end("protocol_error", "the device opened the session unasked");
      return;
    }
    this.#client.shell({ term: "xterm-256color", ...this.#size }, (error, channel) => {
      if (error) {
        this.#end("connection_lost", "the device gave no terminal to this account");
        return;
      }
      clearTimeout(this.#deadline);
      this.#channel = channel;
      this.#send({ type: "ready" });
      const pump = new Pump(channel, (message) => this.#send(message));
      this.#pump = pump;
      this.#socket.on("data", () => {
        if (pump.unreadBytes > MAX_UNREAD_BYTES)
          this.#end("protocol_error", "the device overstepped its SSH window");
      });
      channel.on("error", (failure: Error) => this.#fail(failure));
      channel.on("exit", (code: number | null) => {
        this.#exit =
          code === null ? "the shell was ended by a signal" : `the shell exited with status ${code}`;
      });
      // Only once its output has been read to the end.
      channel.on("close", () => this.#end("exited", this.#exit ?? "the device closed the shell"));
    });
  }

  #fail(error: Error | undefined): void {
    // The shell had ended, with a status or without, and its last output may still wait for credit.
    const { state = "open" } = (this.#channel?.incoming ?? {}) as Readonly<{ state?: string }>;
    if (this.#exit !== undefined || state !== "open") return;
    const message = messageOf(error);
    // Not the device's own words, which could repeat a secret.
    const detail =
      codeOf(error) ??
      /^(?:Handshake failed: no matching [\w >-]{1,40}|Keepalive timeout)$/.exec(message)?.[0];
    const why = detail ?? "it closed the connection";
    if (this.#channel) this.#end("connection_lost", `lost the connection to ${this.#address}: ${why}`);
    else if (this.#isProved)
      this.#end("authentication_failed", `${this.#address} broke off the sign-in: ${why}`);
    else this.#end("unreachable", `cannot speak SSH with ${this.#address}: ${why}`);
  }

  #endAfter(ms: number, reason: CloseReason, message: string): void {
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#end(reason, message), ms);
  }

  #send(message: FromAgent): void {
    if (!this.#closed.signal.aborted) this.#tell(message);
  }

  #end(reason: CloseReason, message: string): void {
    this.#send(closing(endingOf(reason, message)));
    this.close();
  }
}
