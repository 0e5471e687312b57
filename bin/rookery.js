#!/usr/bin/env node
// Node 20 runs this file and runtime.js, so they are plain JavaScript.
import { existsSync } from "node:fs";
import { bundledNode, fail, replaceProcess, requireSupportedNode } from "./runtime.js";

const main = new URL("../dist/cli/main.js", import.meta.url);
if (!existsSync(main)) fail("it is not built yet; run `npm run build` in its checkout");

const newer = bundledNode();
const problem = newer && replaceProcess(newer, [...process.execArgv, ...process.argv.slice(1)]);
requireSupportedNode(problem);

await import(main.href);
