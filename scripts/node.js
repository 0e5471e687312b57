// `node scripts/node.js ARGS` is `node ARGS` with the dependencies installed and under Node 24.
// It is the first thing to run in a fresh clone, so it is plain JavaScript for Node 20 and imports no package.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundledNode, fail, replaceProcess, requireSupportedNode } from "../bin/runtime.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Each is spelled out because an npm that runs this script passes its own flags down in the environment. */
const INSTALL = [
  "install",
  `--prefix=${ROOT}`,
  "--global=false",
  "--dry-run=false",
  "--include=dev",
  "--include=optional",
  "--no-save",
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
  "--loglevel=error",
];

/** @param {string} path */
function readJson(path) {
  const file = join(ROOT, path);
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
}

/** An optional package that names no platform comes and goes with one that does. */
function isForThisMachine({ optional, os, cpu = process.arch, libc = "glibc" }) {
  return (
    !optional || (os?.includes(process.platform) && cpu.includes(process.arch) && libc.includes("glibc"))
  );
}

function isInstalled() {
  // npm writes this file last, so an interrupted install lacks it.
  if (!existsSync(join(ROOT, "node_modules/.package-lock.json"))) return false;
  return Object.entries(readJson("package-lock.json").packages)
    .filter(([path, entry]) => path !== "" && isForThisMachine(entry))
    .every(([path, { version }]) => readJson(join(path, "package.json"))?.version === version);
}

/** @param {string} node */
function install(node) {
  const npm = process.env.npm_execpath;
  if (npm === undefined) fail("the dependencies are not installed; run `npm ci`");
  // Standard output is left to the command that was asked for.
  const { status, error } = spawnSync(node, [npm, ...INSTALL], { cwd: ROOT, stdio: ["ignore", 2, 2] });
  if (status !== 0) fail(`cannot install the dependencies: ${error?.message ?? "npm failed"}`);
}

if (!isInstalled()) {
  writeSync(2, "Installing dependencies\n");
  const first = bundledNode() ?? process.execPath;
  install(first);
  // npm silently leaves out an optional package that asks for a newer Node than the one npm runs on.
  const second = bundledNode() ?? first;
  if (second !== first && !isInstalled()) install(second);
}

const args = process.argv.slice(2);
const newer = bundledNode();
requireSupportedNode(newer && replaceProcess(newer, args));
fail(replaceProcess(process.execPath, args));
