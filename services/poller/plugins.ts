import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { ModuleStore } from "../../shared/bus/modules.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { MODULES_PATH, sha256 } from "../../shared/contracts/plugin-release.ts";
import { getChangedReleases, publishModule } from "../../shared/contracts/plugins.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { Turns } from "../../shared/turns.ts";
import type { Admissions } from "./admissions.ts";
import { Feed, type FeedContext } from "./feed.ts";

const SENDING_MS = 600_000;

export function releaseFeed(context: FeedContext): Feed {
  return new Feed(context, {
    what: "plugins",
    topic: "plugins",
    // It could undo a revocation that the agent has heard from another poller.
    isUnsafeWhenOld: true,
    readChanged: async (held) =>
      (await context.rpc(getChangedReleases, { held })).map(({ tenant, edition, ...releases }) => ({
        tenant,
        edition,
        frame: { type: "plugins", ...releases },
      })),
  });
}

/** Serves agents the modules of their own tenant, from the object store. */
export class Modules {
  readonly #context: ServiceContext;
  readonly #admissions: Admissions;
  readonly #store: ModuleStore;
  /** By tenant. NATS pushes a whole object at once, so a slow agent's is held in memory. */
  readonly #turns = new Turns({ what: "downloads of modules", running: 4, waiting: 1000, waitMs: 20_000 });

  constructor(context: ServiceContext, admissions: Admissions) {
    this.#context = context;
    this.#admissions = admissions;
    this.#store = new ModuleStore(context.bus);
  }

  /** It throws only before the answer has begun. */
  async serve({ url = "", socket }: IncomingMessage, response: ServerResponse): Promise<void> {
    const { tenant } = await this.#admissions.admit(socket);
    const wanted = parse(sha256, url.slice(MODULES_PATH.length));
    await this.#turns.take(tenant, async () => {
      let found = await this.#store.open(tenant, wanted);
      if (!found) await this.#context.rpc(publishModule, { tenant, sha256: wanted });
      found ??= await this.#store.open(tenant, wanted);
      if (!found) throw new RookeryError("unavailable", "the object store did not keep the module");

      // The agent checks the digest itself, and asks again if the answer breaks off.
      found.error.catch(() => undefined);
      response.writeHead(200, { "content-type": "application/wasm", "content-length": found.info.size });
      const signal = AbortSignal.timeout(SENDING_MS);
      await pipeline(Readable.fromWeb(found.data), response, { signal }).catch(() => undefined);
    });
  }
}
