import { DiscardPolicy, nanos, type ObjectResult } from "nats";
import { RookeryError, messageOf } from "../contracts/errors.ts";
import type { Bus } from "./bus.ts";
import type { StreamGroup } from "./streams.ts";

const BUCKET = "plugins";
const KEPT_MS = 86_400_000;
/** An object's parts expire one by one, so it is not read when that is near. */
const FRESH_MS = KEPT_MS - 3_600_000;

/** The stream under the object store, set up as the others are so that it has their limit and their copies. */
const MODULES: StreamGroup = {
  name: `OBJ_${BUCKET}`,
  lanes: [`OBJ_${BUCKET}`],
  config: () => ({
    subjects: [`$O.${BUCKET}.C.>`, `$O.${BUCKET}.M.>`],
    discard: DiscardPolicy.New,
    allow_rollup_hdrs: true,
    max_age: nanos(KEPT_MS),
  }),
};

/** Plugins' modules in NATS's object store. It is a cache of PostgreSQL, so it may lose any of them. */
export class ModuleStore {
  readonly #bus: Bus;

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  async put(tenant: string, sha256: string, module: Uint8Array): Promise<void> {
    const store = await this.#bus.objectStore(BUCKET, MODULES);
    await store.putBlob({ name: `${tenant}/${sha256}` }, module).catch((cause: unknown) => {
      throw new RookeryError("unavailable", `NATS did not take the module: ${messageOf(cause)}`, { cause });
    });
  }

  /** Undefined unless the store has it, with the digest that its name promises. */
  async open(tenant: string, sha256: string): Promise<ObjectResult | undefined> {
    const [store, name] = [await this.#bus.objectStore(BUCKET, MODULES), `${tenant}/${sha256}`];
    const info = await store.info(name);
    if (!info || info.deleted || Date.now() - Date.parse(info.mtime) > FRESH_MS) return undefined;
    const digest = Buffer.from(info.digest.replace("SHA-256=", ""), "base64url").toString("hex");
    return digest === sha256 ? ((await store.get(name)) ?? undefined) : undefined;
  }
}
