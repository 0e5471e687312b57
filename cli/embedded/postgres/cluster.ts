import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { renameDurably } from "../../../shared/private-file.ts";
import { DATABASE, USER, type EngineContext } from "../engine.ts";
import { LOOPBACK } from "../ports.ts";
import { runToEnd } from "../supervisor.ts";
import { CLUSTER_PATH, type Program } from "./installation.ts";
import { handOver, invocation, type RunAs } from "./run-as.ts";

export type Cluster = Readonly<{ path: string; runAs: RunAs; context: EngineContext }>;

const INITDB_OPTIONS = [
  `--pgdata=${CLUSTER_PATH}`,
  "--username=postgres",
  "--auth=reject",
  "--encoding=UTF8",
  // Built into PostgreSQL: it needs no locale from the system, and still knows the case of all Unicode.
  "--locale-provider=builtin",
  "--builtin-locale=C.UTF-8",
  "--locale=C",
  // POSIX shared memory is in /dev/shm, which is small in containers and outlives a killed server.
  "--set=dynamic_shared_memory_type=mmap",
  "--no-instructions",
];

/** Builds the cluster under another name and renames it when complete, so a half-made one is never used. */
export async function createCluster(cluster: Cluster): Promise<void> {
  const draft = { ...cluster, path: `${cluster.path}.new` };
  await rm(draft.path, { recursive: true, force: true, maxRetries: 5 });
  await mkdir(draft.path, { mode: 0o700 });
  await handOver(draft.path, draft.runAs);

  await run(draft, "initdb", INITDB_OPTIONS);
  // The superuser has no password, so nobody can sign in as it.
  await writeFile(join(draft.path, "pg_hba.conf"), `host all all ${LOOPBACK}/32 scram-sha-256\n`);
  await runAsSuperuser(draft, [
    `CREATE ROLE ${USER} LOGIN CREATEROLE CREATEDB PASSWORD '${cluster.context.password}'`,
    // Quicker than copying a template.
    `ALTER DATABASE postgres RENAME TO ${DATABASE}`,
    `ALTER DATABASE ${DATABASE} OWNER TO ${USER}`,
  ]);
  await renameDurably(draft.path, cluster.path);
}

export function setPassword(cluster: Cluster): Promise<void> {
  return runAsSuperuser(cluster, [`ALTER ROLE ${USER} PASSWORD '${cluster.context.password}'`]);
}

function runAsSuperuser(cluster: Cluster, statements: readonly string[]): Promise<void> {
  // A failed statement is not logged, since it may hold the password.
  const settings = ["--exit_on_error=on", "--log_min_error_statement=panic"];
  const args = ["--single", "-D", CLUSTER_PATH, ...settings, "template1"];
  return run(cluster, "postgres", args, `${statements.join("\n")}\n`);
}

function run(
  { path, runAs, context }: Cluster,
  program: Program,
  args: string[],
  input?: string,
): Promise<void> {
  return runToEnd({
    ...invocation(runAs, path, program, args),
    name: "postgres-setup",
    dataDir: context.dataDir,
    input,
  });
}
