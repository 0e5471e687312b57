import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { catalogueOf } from "../support/catalogue.ts";
import { onPostgres } from "../support/engines.ts";
import { hostEngines, type HostedEngines } from "../support/hosted-engines.ts";
import { childOf } from "../support/processes.ts";
import { removeDirectory, temporaryDirectory } from "../support/rookery.ts";
import { scratchDatabases, type Scratch } from "../support/scratch-databases.ts";
import { waitFor } from "../support/wait.ts";

let fromBaseline: Scratch;
let fromMigrations: Scratch;

beforeAll(async () => {
  [fromBaseline, fromMigrations] = await Promise.all([scratchDatabases(), scratchDatabases()]);
  // A baseline that covers nothing leaves all the work to the migrations.
  const baseline = join(fromMigrations.directory, "postgres/baseline");
  await writeFile(join(baseline, "schema.sql"), "");
  await writeFile(
    join(baseline, "baseline.json"),
    JSON.stringify({ through: 0, sha256: createHash("sha256").digest("hex") }),
  );
});
afterAll(() => Promise.all([fromBaseline.drop(), fromMigrations.drop()]));

test("the baseline and the migrations give the same schema", async () => {
  expect((await fromBaseline.migrate()).postgres).not.toContain("0001_identity");
  expect((await fromMigrations.migrate()).postgres).toContain("0001_identity");
  expect(await catalogueOf(fromBaseline.postgresUrl)).toEqual(await catalogueOf(fromMigrations.postgresUrl));
});

test.each([
  ["column", "ALTER TABLE users ALTER role TYPE varchar(20)"],
  ["column", 'ALTER TABLE users ALTER password_hash TYPE text COLLATE "C"'],
  ["column", "ALTER TABLE users ALTER tenant SET (n_distinct = 5)"],
  ["default", "ALTER TABLE users ALTER disabled SET DEFAULT true"],
  ["constraint", "ALTER TABLE users ADD CHECK (role <> '')"],
  ["index", "DROP INDEX sessions_by_user"],
  ["policy", "ALTER POLICY own_rows ON users USING (true)"],
  ["relation", "ALTER TABLE users NO FORCE ROW LEVEL SECURITY"],
  ["grant", "GRANT DELETE ON audit_log TO rookery_tenant"],
  [
    "trigger",
    "CREATE TRIGGER quiet BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
  ],
  ["function", "ALTER PROCEDURE isolate_tenants SECURITY DEFINER"],
  ["storage", "ALTER TABLE leases SET (fillfactor = 99)"],
  ["sequence", "ALTER TABLE audit_log ALTER id SET INCREMENT 2"],
])("the comparison sees a changed %s: %s", async (kind, change) => {
  await fromMigrations.migrate();
  const facts = async () =>
    (await catalogueOf(fromMigrations.postgresUrl)).filter((fact) => fact.startsWith(`${kind}:`));
  const before = await facts();
  await fromMigrations.postgres(change);
  expect(await facts()).not.toEqual(before);
});

// Roles belong to a whole server, so these need one on which no other test has made them.
describe("on a server of its own", () => {
  let directory: string;
  let server: HostedEngines;
  const asAdmin = (sql: string) => onPostgres(urlOf("postgres", "rookery"), sql);

  function urlOf(user: string, database: string): string {
    return Object.assign(new URL(database, server.urls.postgres), { username: user, password: "hush" }).href;
  }

  async function newOwner(name: string, attribute: string) {
    await asAdmin(`CREATE ROLE ${name} LOGIN ${attribute} PASSWORD 'hush'`);
    await asAdmin(`CREATE DATABASE ${name} OWNER ${name}`);
    return { postgresUrl: urlOf(name, name) };
  }

  async function expectIsolation({ postgresUrl }: { postgresUrl: string }): Promise<void> {
    const as = (settings: string) => `${postgresUrl}?options=${encodeURIComponent(settings)}`;
    await onPostgres(as("-c role=rookery_system"), "INSERT INTO tenants VALUES ('a', 'A'), ('b', 'B')");
    const seen = await onPostgres(
      as("-c role=rookery_tenant -c rookery.tenant=a"),
      "SELECT slug FROM tenants",
    );
    expect(seen).toEqual([{ slug: "a" }]);
  }

  beforeAll(async () => {
    directory = await temporaryDirectory();
    server = await hostEngines(directory, ["postgres"]);
    // An embedded server has no superuser who can sign in, so this throwaway one is given one.
    const rules = "host rookery postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n";
    await writeFile(join(directory, "engines/postgres/data/pg_hba.conf"), rules);
    process.kill(await childOf(directory, "postgres"), "SIGHUP");
    await waitFor("the new rules", () => asAdmin("SELECT 1"));
  });
  afterAll(async () => {
    await server.stop();
    await removeDirectory(directory);
  });

  test("an owner with CREATEROLE works, and tenants are kept apart", async () => {
    const owner = await newOwner("maker", "CREATEROLE");
    expect((await fromBaseline.migrate(owner)).postgres).toContain("baseline");
    expect((await fromBaseline.migrate(owner)).postgres).toEqual([]);
    await expectIsolation(owner);
  });

  test("so does a superuser, even where the schema is closed to the public", async () => {
    const owner = await newOwner("chief", "SUPERUSER");
    await onPostgres(owner.postgresUrl, "REVOKE ALL ON SCHEMA public FROM PUBLIC");
    await fromBaseline.migrate(owner);
    await expectIsolation(owner);
  });

  test("an owner who cannot get the roles is told what to ask for, and that is enough", async () => {
    const owner = await newOwner("plain", "NOCREATEROLE");
    await expect(fromBaseline.migrate(owner)).rejects.toThrow(
      /^cannot use PostgreSQL at .*: this user cannot take the role .* grant it rookery_tenant and rookery_system/,
    );
    await asAdmin("GRANT rookery_tenant, rookery_system TO plain");
    await fromBaseline.migrate(owner);
    await expectIsolation(owner);
  });

  test("a user who may not read the ledger gets a message, and not the driver's error", async () => {
    await expect(fromBaseline.migrate({ postgresUrl: urlOf("plain", "maker") })).rejects.toMatchObject({
      name: "RookeryError",
      message: expect.stringMatching(
        /^cannot use PostgreSQL at .*: permission denied for table schema_migrations$/,
      ),
    });
  });
});
