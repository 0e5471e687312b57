#!/usr/bin/env node
// Node 20 runs this file and runtime.js, so they are plain JavaScript.
import { existsSync } from "node:fs";
import { bundledNode, fail, missingHeapFlags, replaceProcess, requireSupportedNode } from "./runtime.js";

const SERVERS = ["up", "node", "agent"];

const main = new URL("../dist/cli/main.js", import.meta.url);
if (!existsSync(main)) fail("it is not built yet; run `npm run build` in its checkout");

const newer = bundledNode();
const flags = SERVERS.includes(process.argv[2]) ? missingHeapFlags() : [];
const args = [...flags, ...process.execArgv, ...process.argv.slice(1)];
const problem = newer || flags.length > 0 ? replaceProcess(newer ?? process.execPath, args) : undefined;
requireSupportedNode(problem);

await import(main.href);
