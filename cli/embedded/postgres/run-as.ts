import { execFile } from "node:child_process";
import { lchown, lstat, mkdir, readdir, readFile, rm } from "node:fs/promises";
import { userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { messageOf, RookeryError } from "../../../shared/contracts/errors.ts";
import type { Logger } from "../../../shared/log.ts";
import type { ChildOptions } from "../child.ts";
import { CLUSTER_PATH, ENVIRONMENT, programPath, type Program } from "./installation.ts";

type Account = Readonly<{ uid: number; gid: number }>;

/** A way to run PostgreSQL, which refuses to be root. */
export type RunAs = Readonly<{
  description: string;
  /** Who must own the cluster, when that is not simply whoever made it. */
  owner?: Account;
  /** The account to spawn as. */
  user?: Account;
  /** A command that changes identity and then becomes the program, under the same pid. */
  wrapper?: readonly string[];
}>;

type Invocation = Pick<ChildOptions, "command" | "cwd" | "env" | "inheritEnv" | "user"> & { args: string[] };

const ROOT: Account = { uid: 0, gid: 0 };
const NOBODY: Account = { uid: 65_534, gid: 65_534 };
const TRIAL_TIMEOUT_MS = 20_000;

export function invocation(runAs: RunAs, cluster: string, program: Program, args: string[]): Invocation {
  const [command, ...rest] = [...(runAs.wrapper ?? []), programPath(program)];
  return {
    command,
    args: [...rest, ...args],
    cwd: cluster,
    env: ENVIRONMENT,
    inheritEnv: false,
    user: runAs.user,
  };
}

/** initdb refuses a uid that has no account, as a container may be given. */
function hasAccount(): boolean {
  try {
    return userInfo().username !== "";
  } catch {
    return false;
  }
}

function inUserNamespace({ uid, gid }: Account): RunAs {
  return {
    description: "in a user namespace",
    wrapper: ["unshare", "--user", `--map-user=${uid}`, `--map-group=${gid}`],
  };
}

/** Tries each way for real, since what a kernel or a container allows cannot be read off. */
export async function chooseRunAs(directory: string, log: Logger): Promise<RunAs> {
  const isRoot = process.geteuid?.() === 0;
  if (!isRoot && hasAccount()) return { description: "as the current user" };

  const account = await unprivilegedAccount();
  for (const runAs of isRoot ? waysToLeaveRoot(account) : [inUserNamespace(account)]) {
    try {
      await tryOut(runAs, join(directory, "trial"));
      log.debug(`postgres runs ${runAs.description}`);
      return runAs;
    } catch (error) {
      log.debug(`postgres cannot run ${runAs.description}: ${messageOf(error)}`);
    }
  }
  throw new RookeryError(
    "unavailable",
    `PostgreSQL cannot run as ${isRoot ? "root" : "a uid that has no account"}, and no way to run it as another user worked ` +
      "(--log-level debug says why); run Rookery as an ordinary user in /etc/passwd, or set ROOKERY_POSTGRES_URL to a server",
  );
}

/** From the least privilege to the most. */
function waysToLeaveRoot(account: Account): RunAs[] {
  const { uid, gid } = account;
  // For programs under a private directory, such as /root: PostgreSQL insists on their real path.
  const keeping = (capability: string): RunAs => ({
    description: `as uid ${uid} with the capability ${capability}`,
    owner: account,
    wrapper: [
      "setpriv",
      `--reuid=${uid}`,
      `--regid=${gid}`,
      "--clear-groups",
      `--inh-caps=+${capability}`,
      `--ambient-caps=+${capability}`,
      // Without it access(2), with which PostgreSQL looks for itself, ignores capabilities.
      "--securebits=+no_setuid_fixup",
    ],
  });
  return [
    { description: `as uid ${uid}`, owner: account, user: account },
    keeping("dac_read_search"),
    keeping("dac_override"), // Docker grants only this one by default.
    // For a root that cannot become anyone else, as in a sandbox with a single uid.
    { ...inUserNamespace(account), owner: ROOT },
  ];
}

/** initdb needs an account that exists. */
async function unprivilegedAccount(): Promise<Account> {
  const passwd = await readFile("/etc/passwd", "utf8").catch(() => "");
  const entry = /^rookery:[^:]*:([1-9]\d*):(\d+):/m.exec(passwd);
  return entry ? { uid: Number(entry[1]), gid: Number(entry[2]) } : NOBODY;
}

/** `initdb --show` writes nothing, but refuses root, loads the libraries and finds the server. */
async function tryOut(runAs: RunAs, scratch: string): Promise<void> {
  try {
    await mkdir(scratch, { recursive: true, mode: 0o700 });
    await handOver(scratch, runAs);
    const { command, args, cwd, env, user } = invocation(runAs, scratch, "initdb", ["--show", CLUSTER_PATH]);
    await promisify(execFile)(command, args, { cwd, env, ...user, timeout: TRIAL_TIMEOUT_MS });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Gives a cluster to its user: a new one, or one that was copied or last run in another way. */
export async function handOver(cluster: string, { owner }: RunAs): Promise<void> {
  if (!owner || (await lstat(cluster)).uid === owner.uid) return;
  const entries = await readdir(cluster, { recursive: true, withFileTypes: true });
  await Promise.all(entries.map((entry) => lchown(join(entry.parentPath, entry.name), owner.uid, owner.gid)));
  // Last, so that an interrupted handover is done again.
  await lchown(cluster, owner.uid, owner.gid);
}
