import { execFileSync } from "node:child_process";
import { chmod, chown, mkdir, mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { ENGINE_NAMES } from "../../cli/embedded/engines.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { onClickHouse, onPostgres } from "../support/engines.ts";
import { hostEngines } from "../support/hosted-engines.ts";

const NOBODY = 65_534;
const SELF = process.getuid!();

let home: string;
let copy: Readonly<{ checkout: string; node: string }>;

/** Hard links where the file system allows them, because the dependencies are a gigabyte. */
function copyInto(directory: string, ...paths: string[]): void {
  try {
    execFileSync("cp", ["-al", ...paths, directory], { stdio: "ignore" });
  } catch {
    execFileSync("cp", ["-a", "--remove-destination", ...paths, directory]);
  }
}

beforeAll(async () => {
  home = await mkdtemp(join(tmpdir(), "rookery-home-"));
  copy = { checkout: join(home, "rookery"), node: join(home, "node") };
  await mkdir(copy.checkout);
  const parts = ["package.json", "node_modules", "cli", "shared", "test"];
  copyInto(copy.checkout, ...parts.map((part) => join(PACKAGE_ROOT, part)));
  copyInto(copy.node, process.execPath);
});

afterAll(() => rm(home, { recursive: true, force: true }));

type Case = { name: string; homeOwner: number; wrapper: string[]; postgresUid: number };

/** Only root can be anyone else. */
const CASES: Case[] =
  SELF === 0
    ? [
        { name: "root", homeOwner: 0, wrapper: [], postgresUid: NOBODY },
        {
          name: "root with a container's capabilities",
          homeOwner: 0,
          wrapper: ["setpriv", "--bounding-set=-dac_read_search,-sys_admin,-sys_ptrace"],
          postgresUid: NOBODY,
        },
        {
          name: "an ordinary user",
          homeOwner: NOBODY,
          wrapper: ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"],
          postgresUid: NOBODY,
        },
      ]
    : [{ name: "an ordinary user", homeOwner: SELF, wrapper: [], postgresUid: SELF }];

test.each(CASES)(
  "the engines run for $name in a 0700 home",
  async ({ name, homeOwner, wrapper, postgresUid }) => {
    await chown(home, homeOwner, -1);
    await chmod(home, 0o700);
    const dataDir = join(home, name);

    const host = await hostEngines(dataDir, ENGINE_NAMES, { ...copy, wrapper });
    try {
      // A loadable module, a time zone and a new database each need files that a start does not.
      await onPostgres(host.urls.postgres, "DO $$ BEGIN PERFORM now() AT TIME ZONE 'Asia/Tokyo'; END $$");
      await onPostgres(host.urls.postgres, "CREATE DATABASE another");
      expect(await onClickHouse(host.urls.clickhouse, "SELECT 1 AS one")).toEqual([{ one: 1 }]);

      const { child } = JSON.parse(await readFile(join(dataDir, "run/postgres.json"), "utf8"));
      expect(await readFile(`/proc/${child.pid}/status`, "utf8")).toContain(`Uid:\t${postgresUid}\t`);
    } finally {
      await host.stop();
    }
  },
);
