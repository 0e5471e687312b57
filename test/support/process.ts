import { spawn } from "node:child_process";
import { once } from "node:events";
import { entryPoint } from "../../shared/package-root.ts";
import { witness } from "./secrets/witness.ts";

export type Env = Record<string, string | undefined>;

/** Their ports are fixed, and many agents run at once. */
export const NO_COLLECTORS = Object.fromEntries(
  ["FLOW", "SYSLOG", "TRAP", "OTLP"].map((name) => [`ROOKERY_${name}_LISTEN`, "off"]),
);

/** The `rookery` command, run from the source. It ends with the test's process, however that ends. */
export class Command {
  stdout = "";
  stderr = "";
  readonly #child;
  readonly exited: Promise<number | null>;

  constructor(args: readonly string[], env: Env = {}, input?: string | Buffer) {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(ROOKERY|OTEL)_/.test(name));
    this.#child = spawn(process.execPath, [entryPoint("cli/main"), ...args], {
      env: { ...Object.fromEntries(inherited), SUPERVISOR_LIFELINE: "1", ...NO_COLLECTORS, ...env },
      stdio: ["pipe", "pipe", "pipe", "pipe"],
    });
    witness?.started(this, env);
    this.#child.stdin.on("error", () => undefined).end(input);
    this.#child.stdout.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    this.#child.stderr.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    this.exited = Promise.all([once(this.#child, "exit"), once(this.#child.stdout, "close")]).then(
      async ([[code]]) => {
        // A killed `up` leaves its agent holding standard error for a moment.
        if (!this.#child.stderr.closed) await once(this.#child.stderr, "close");
        this.#child.stdio[3]?.destroy();
        return code;
      },
    );
  }

  get pid(): number {
    return this.#child.pid!;
  }

  /** Resolves with the match once standard output has one. */
  async prints(pattern: RegExp): Promise<RegExpExecArray> {
    for (let ended = false; ;) {
      const match = pattern.exec(this.stdout);
      if (match) return match;
      if (ended) throw new Error(`it ended without printing ${pattern}:\n${this.stdout}${this.stderr}`);
      ended = await Promise.race([
        once(this.#child.stdout, "data").then(() => false),
        this.exited.then(() => true),
      ]);
    }
  }

  signal(name: NodeJS.Signals): void {
    this.#child.kill(name);
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | null> {
    this.signal(signal);
    return this.exited;
  }
}

/** Runs a command that ends by itself. */
export async function rookery(args: readonly string[], env: Env = {}, input?: string | Buffer) {
  const command = new Command(args, env, input);
  const code = await command.exited;
  return { code, stdout: command.stdout, stderr: command.stderr };
}
