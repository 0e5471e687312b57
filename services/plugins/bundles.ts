import { RookeryError, formatBytes, invalid, messageOf } from "../../shared/contracts/errors.ts";
import { MAX_BUNDLE_BYTES } from "../../shared/contracts/plugin-release.ts";
import { Egress } from "../../shared/egress/egress.ts";
import { onThread } from "../../shared/on-thread.ts";
import type { Bundle } from "../../shared/plugins/bundle.ts";
import { Turns } from "../../shared/turns.ts";

const DOWNLOAD_MS = 60_000;

/** Fetches and unpacks bundles, a few at a time, as each can take a hundred megabytes. */
export class Bundles {
  readonly #egress: Egress;
  readonly #reads = new Turns({ what: "reads of bundles", running: 1, waiting: 8, waitMs: 60_000 });
  readonly #downloads = new Turns({ what: "imports", running: 2, waiting: 8, waitMs: 30_000 });

  constructor(egressAllow: readonly string[] | undefined) {
    this.#egress = new Egress(egressAllow);
  }

  read(zip: Uint8Array): Promise<Bundle> {
    return this.#reads.take("", () => onThread("services/plugins/bundle-worker", { zip }) as Promise<Bundle>);
  }

  download(url: string): Promise<Buffer> {
    const refuse = (reason: string): RookeryError =>
      invalid([{ field: "url", message: `cannot be downloaded: ${reason}` }]);
    return this.#downloads.take("", async () => {
      const signal = AbortSignal.timeout(DOWNLOAD_MS);
      const headers = { "user-agent": "Rookery", accept: "application/octet-stream, */*" };
      const { status, body } = await this.#egress
        .request({ method: "GET", url, headers, maxAnswerBytes: MAX_BUNDLE_BYTES + 1, signal })
        .catch((error: unknown) => {
          throw refuse(signal.aborted ? `it took more than ${DOWNLOAD_MS / 1000} s` : messageOf(error));
        });
      if (status !== 200) throw refuse(`the server answered HTTP ${status}`);
      if (body.length > MAX_BUNDLE_BYTES)
        throw refuse(`it is larger than the limit of ${formatBytes(MAX_BUNDLE_BYTES)}`);
      return body;
    });
  }

  close(): void {
    this.#egress.close();
  }
}
