import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { afterEach, beforeEach, expect, test } from "@jest/globals";
import { findFreePort } from "../../cli/embedded/ports.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { NO_COLLECTORS } from "../support/process.ts";
import { waitFor } from "../support/wait.ts";

const INSTALL_TIMEOUT_MS = 600_000;
const QUIETLY = ["--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"];

/** As in a user's shell: with the host's own Node, and none of the checkout's tools or settings. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("ROOKERY_"))),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((path) => !path.includes("node_modules"))
    .join(delimiter),
};

let scratch: string;

beforeEach(async () => {
  scratch = await mkdtemp(join(tmpdir(), "rookery-packaging-"));
});

afterEach(() => rm(scratch, { recursive: true, force: true }));

function run(cwd: string, command: string, ...args: string[]) {
  return promisify(execFile)(command, args, { cwd, env });
}

/** A repository with the working tree as its one commit, so that changes not yet committed are tested too. */
async function snapshot(): Promise<string> {
  const repository = join(scratch, "rookery.git");
  await run(scratch, "git", "init", "--bare", repository);
  const options = [
    `--git-dir=${repository}`,
    "--work-tree=.",
    "-c",
    "user.name=Test",
    "-c",
    "user.email=test@example.com",
  ];
  await run(PACKAGE_ROOT, "git", ...options, "add", "--all");
  await run(PACKAGE_ROOT, "git", ...options, "commit", "--quiet", "--no-gpg-sign", "--message=Snapshot");
  return `git+file://${repository}`;
}

async function expectUpToWork(executable: string): Promise<void> {
  const cwd = join(scratch, "elsewhere");
  await mkdir(cwd);
  const [listen, agentListen] = [`127.0.0.1:${await findFreePort()}`, `127.0.0.1:${await findFreePort()}`];
  const up = spawn(executable, ["up", "--listen", listen, "--agent-listen", agentListen], {
    cwd,
    env: { ...env, ...NO_COLLECTORS },
  });
  const closed = once(up, "close");
  let output = "";
  for (const stream of [up.stdout, up.stderr]) stream.on("data", (chunk) => (output += chunk));

  try {
    const isReady = async () => (await fetch(`http://${listen}/readyz`)).ok;
    await waitFor("Rookery to be ready", () => up.exitCode !== null || isReady(), 120_000);
    if (up.exitCode !== null) throw new Error(`rookery up ended: ${output}`);

    const page = await (await fetch(`http://${listen}/`, { headers: { accept: "text/html" } })).text();
    const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)![1]!, `http://${listen}/`));
    expect(script.headers.get("content-type")).toContain("javascript");
    await script.arrayBuffer();
  } finally {
    up.kill("SIGTERM");
    await closed;
  }
  expect(up.exitCode).toBe(0);
  expect(await readdir(join(cwd, ".rookery/run"))).toEqual([]);
}

test(
  "the package from npm pack runs in another project, with no install script",
  async () => {
    const { stdout } = await run(PACKAGE_ROOT, "npm", "pack", "--silent", "--pack-destination", scratch);
    await writeFile(join(scratch, "package.json"), "{}");
    await run(scratch, "npm", "install", "--ignore-scripts", ...QUIETLY, `./${stdout.trim()}`);
    await expectUpToWork(join(scratch, "node_modules/.bin/rookery"));
  },
  INSTALL_TIMEOUT_MS,
);

test(
  "a global install from a git URL runs",
  async () => {
    const prefix = join(scratch, "prefix");
    await run(scratch, "npm", "install", "--global", "--prefix", prefix, ...QUIETLY, await snapshot());
    await expectUpToWork(join(prefix, "bin/rookery"));
  },
  INSTALL_TIMEOUT_MS,
);
