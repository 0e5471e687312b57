import { codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { Echoes } from "./echoes.ts";
import { ProbeFailure } from "./finding.ts";
import { loadLibc, type Libc } from "./libc.ts";
import { socketFailure } from "./socket-failure.ts";

const NO_PRIVILEGE =
  "ICMP needs a ping socket or CAP_NET_RAW, and the agent may use neither. Allow ping sockets with " +
  '`sysctl -w net.ipv4.ping_group_range="0 2147483647"`, or grant CAP_NET_RAW ' +
  "(systemd: AmbientCapabilities=CAP_NET_RAW; Docker: --cap-add NET_RAW)";

/** Opens each IP version's shared socket when it is first needed, and says why if it cannot. */
export class Pinger {
  readonly #open = new Map<4 | 6, Echoes>();
  #libc: Libc | undefined;

  /** Throws a ProbeFailure. A failure is not remembered, so a later grant takes effect at once. */
  echoes(version: 4 | 6): Echoes {
    let echoes = this.#open.get(version);
    if (echoes) return echoes;
    const libc = this.#loadLibc();
    try {
      echoes = new Echoes(libc, version);
    } catch (error) {
      const denied = codeOf(error) === "EPERM" || codeOf(error) === "EACCES";
      throw new ProbeFailure("UNKNOWN", denied ? NO_PRIVILEGE : socketFailure(error, "by ICMP").message);
    }
    this.#open.set(version, echoes);
    return echoes;
  }

  close(): void {
    for (const echoes of this.#open.values()) echoes.close();
    this.#open.clear();
  }

  #loadLibc(): Libc {
    try {
      return (this.#libc ??= loadLibc());
    } catch (error) {
      throw new ProbeFailure("UNKNOWN", `ICMP needs ${messageOf(error)}`);
    }
  }
}
