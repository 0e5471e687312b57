import { spawnSync } from "node:child_process";
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test } from "@jest/globals";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";

const BUNDLED = `node_modules/node-${process.platform}-${process.arch}`;

let root: string;

async function put(path: string, text: string, mode = 0o644): Promise<void> {
  await mkdir(dirname(join(root, path)), { recursive: true });
  await writeFile(join(root, path), text, { mode });
}

/** A package with the real launcher. */
beforeEach(async () => {
  root = await mkdtemp(join(tmpdir(), "rookery-launcher-"));
  await cp(join(PACKAGE_ROOT, "bin"), join(root, "bin"), { recursive: true });
  await put("package.json", '{ "type": "module" }');
  await put("dist/cli/main.js", 'console.log("main", ...process.argv.slice(2));');
  await mkdir(join(root, "node_modules"));
  await symlink(join(PACKAGE_ROOT, "node_modules/koffi"), join(root, "node_modules/koffi"));
});

afterEach(() => rm(root, { recursive: true, force: true }));

async function bundleNode(mode = 0o755): Promise<void> {
  await put(`${BUNDLED}/package.json`, '{ "version": "24.21.0" }');
  await put(
    `${BUNDLED}/bin/node`,
    '#!/bin/sh\necho "bundled $$ $(cat)"; shift 2; printf "%s|" "$@" >&2; exit 7',
    mode,
  );
}

/** Runs the launcher on a Node that claims to be of the given version. */
function launch(version: string, ...args: string[]) {
  const claim = `Object.defineProperty(process.versions, "node", { value: "${version}" })`;
  const nodeArgs = [`--import=data:text/javascript,${claim}`, join(root, "bin/rookery.js")];
  return spawnSync(process.execPath, [...nodeArgs, ...args], { encoding: "utf8", input: "input" });
}

test.each(["20.19.0", "24.3.0"])(
  "Node %s becomes the bundled one, with its pid and streams",
  async (version) => {
    await bundleNode();
    const run = launch(version, "query", "two words", "");
    expect(run).toMatchObject({
      status: 7,
      stdout: `bundled ${run.pid} input\n`,
      stderr: "query|two words||",
    });
  },
);

test.each(["24.21.0", "26.0.0"])("Node %s runs Rookery itself", async (version) => {
  await bundleNode();
  expect(launch(version, "up")).toMatchObject({ status: 0, stdout: "main up\n", stderr: "" });
});

test("any Node 24 will do when the bundled one cannot run", async () => {
  await bundleNode(0o644);
  expect(launch("24.0.0", "up")).toMatchObject({ status: 0, stdout: "main up\n", stderr: "" });
});

test.each<{ name: string; arrange: () => Promise<void>; line: RegExp }>([
  {
    name: "no build",
    arrange: () => rm(join(root, "dist"), { recursive: true }),
    line: /^rookery: it is not built yet; run `npm run build` in its checkout\n$/,
  },
  {
    name: "no bundled Node",
    arrange: () => Promise.resolve(),
    line: /^rookery: Node 20.19.0 is too old and the package node-.* is not installed; install Node 24.*\n$/,
  },
  {
    name: "a bundled Node that cannot run",
    arrange: () => bundleNode(0o644),
    line: /^rookery: Node 20.19.0 is too old and .* cannot be run \(EACCES\); install Node 24.*\n$/,
  },
])("$name is one line", async ({ arrange, line }) => {
  await arrange();
  expect(launch("20.19.0", "up")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(line),
  });
});
