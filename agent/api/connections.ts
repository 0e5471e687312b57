import { Agent } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { hostOf } from "../../shared/contracts/addresses.ts";
import type { TlsPolicy } from "../../shared/contracts/api-errand.ts";
import { connect, dialSocket } from "../probes/connect.ts";
import { ProbeFailure } from "../probes/finding.ts";
import { handshake } from "../probes/handshake.ts";
import type { Names } from "../probes/names.ts";
import type { Run } from "../probes/run.ts";

/** Trying again would not help. */
export class Refusal extends ProbeFailure {
  constructor(summary: string) {
    super("CRITICAL", summary);
  }
}

/** The connections of one errand. Whatever a request asks for, they lead to one origin, and the run closes them. */
export class Connections extends Agent {
  hasConnected = false;
  readonly #run: Run;
  readonly #names: Names;
  readonly #origin: URL;
  readonly #tls: TlsPolicy;

  constructor(run: Run, names: Names, origin: URL, tls: TlsPolicy) {
    super({ keepAlive: true });
    this.#run = run;
    this.#names = names;
    this.#origin = origin;
    this.#tls = tls;
  }

  override createConnection(
    _options: unknown,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    // Node wants no socket beside an error, whatever its types say.
    const fail = (error: unknown): void => (done as ((cause: unknown) => void) | undefined)?.(error);
    this.#open().then((socket) => {
      this.hasConnected = true;
      done?.(null, socket);
    }, fail);
  }

  async #open(): Promise<Socket> {
    const [run, host, isSecure] = [this.#run, hostOf(this.#origin), this.#origin.protocol === "https:"];
    const resolved = await this.#names.resolve(run, host, undefined);
    const connection = await connect(
      run,
      resolved,
      Number(this.#origin.port || (isSecure ? 443 : 80)),
      dialSocket,
    );
    if (!isSecure) return connection.socket;

    const { verify, ca, fingerprints } = this.#tls;
    const { socket, problem } = await handshake(run, connection, host, {
      verify: verify && !fingerprints,
      ca,
    });
    const { fingerprint256 } = socket.getPeerCertificate();
    const isPinned = fingerprints?.includes(fingerprint256) ?? true;
    if (isPinned && problem === undefined) return socket;
    const cause = problem ?? "the certificate is not among `fingerprints`";
    throw new Refusal(`${connection.peer}: ${cause}; its SHA-256 fingerprint is ${fingerprint256}`);
  }
}
