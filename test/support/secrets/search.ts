import { randomBytes } from "node:crypto";
import { expect } from "@jest/globals";
import type { Api } from "../api.ts";
import type { FreshEngines } from "../engines.ts";
import { finderOf } from "./finder.ts";
import * as places from "./places.ts";
import { callWitness } from "./witness.ts";

/** How every Ed25519 key starts in PKCS #8. No test can know the key of an SSH CA, which never leaves the core. */
const CA_KEY_START = "MC4CAQAwBQYDK2VwBCIEI";

type Engines = Omit<FreshEngines, "drop">;

/**
 * Made before the file starts Rookery. It learns every secret that goes through `Api`, `Command`, a terminal or
 * a browser, and its `expectNoLeak` is the file's last test.
 */
export class SecretSearch {
  readonly witness = callWitness();
  #places: Record<string, places.Place> = {};

  /** Once the streams exist. `api` is a super_admin's, on a node that lives to the end. */
  async watch({ natsUrl, postgresUrl, clickhouseUrl }: Engines, api: Api): Promise<void> {
    this.#places = {
      answers: places.answers(this.witness, api, postgresUrl),
      "audit log": places.auditLog(postgresUrl, api),
      PostgreSQL: places.postgres(postgresUrl, api),
      ClickHouse: places.clickhouse(clickhouseUrl),
      streams: await places.streams(natsUrl),
      logs: places.logs(this.witness),
    };
  }

  /** Each place must give up the marker planted in it, and nothing else. `known` must be among the secrets. */
  async expectNoLeak(known: readonly unknown[], more: Record<string, places.Place> = {}): Promise<void> {
    const { secrets, agentDirectories, outputs } = this.witness;
    for (const secret of known) expect([...secrets]).toContainEqual(secret);
    expect(outputs.some(({ stderr }) => stderr.includes("a request was served"))).toBe(true);
    const searched = Object.entries({
      ...this.#places,
      ...(agentDirectories.length > 0 && { "agents' disks": places.files(agentDirectories) }),
      ...more,
    }).map(([name, place]) => ({ name, place, marker: `planted-${randomBytes(12).toString("hex")}` }));
    await Promise.all(searched.map(({ place, marker }) => place.plant(marker)));

    const found: Record<string, unknown> = {};
    for (const { name, place, marker } of searched) {
      const contents = await place.read();
      const findings = finderOf([...secrets, CA_KEY_START, marker])(contents);
      found[name] = findings.map((each) => (each.secret === marker ? "the marker" : each));
    }
    expect(found).toEqual(Object.fromEntries(searched.map(({ name }) => [name, ["the marker"]])));
  }
}
