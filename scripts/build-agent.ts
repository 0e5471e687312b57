// Builds the agent's own bundle, as dist/agent-bundle/ and as a tar.gz beside it. An argument names another
// folder than dist/. The bundle brings its Node, and has no engine, no service and no console.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join, relative, resolve } from "node:path";
import { build, type Plugin } from "vite";
import { HEAP_FLAGS } from "../bin/runtime.js";
import { AGENT_SERVICE, UNIT_FILE } from "../cli/agent-install/layout.ts";
import { PACKAGE_ROOT, VERSION } from "../shared/package-root.ts";

const PLATFORM = `${process.platform}-${process.arch}`;
const CORE_ONLY =
  /^(services|console|shared\/(bus|clickhouse|cluster|postgres)|node_modules\/(@peculiar|pg|nats))\//;
/** It is native code, so it stays a package. */
const KOFFI = [
  ...["package.json", "LICENSE.txt", "index.js", "index.cjs", "src/koffi"].map((path) => `koffi/${path}`),
  `@koromix/koffi-${PLATFORM}`,
];

/** It finds its own files as CommonJS does, so it stays a package too, without its optional native parts. */
const SSH2 = [
  "ssh2/package.json",
  "ssh2/LICENSE",
  "ssh2/lib",
  "asn1",
  "safer-buffer",
  "bcrypt-pbkdf",
  "tweetnacl",
];

const THREADS = [
  "agent/collectors/flows/worker",
  "agent/plugins/sandbox/worker",
  "agent/terminals/key-worker",
];

const heapFlags = Object.entries(HEAP_FLAGS).map(([flag, value]) => `${flag}=${value}`);
const LAUNCHER = `#!/bin/sh
bundle=$(dirname "$(dirname "$(readlink -f "$0")")")
exec "$bundle/lib/node" ${heapFlags.join(" ")} "$bundle/lib/main.js" "$@"
`;

const refuseTheCore: Plugin = {
  name: "refuse-the-core",
  moduleParsed({ id, importers }) {
    const path = relative(PACKAGE_ROOT, id);
    if (CORE_ONLY.test(path)) this.error(`the agent must not load ${path}, but ${importers.join(", ")} does`);
  },
};

const output = resolve(process.argv[2] ?? join(PACKAGE_ROOT, "dist"));
const bundle = join(output, "agent-bundle");

function copy(from: string, to: string): void {
  fs.cpSync(resolve(PACKAGE_ROOT, from), join(bundle, to), {
    recursive: true,
    dereference: true,
    filter: (path) => !/\.(cc|hh|S|asm|inc|def|gyp)$|\/crypto\/build$/.test(path),
  });
}

await build({
  configFile: false,
  root: PACKAGE_ROOT,
  logLevel: "warn",
  plugins: [refuseTheCore],
  ssr: { noExternal: true, external: ["koffi", "ssh2"] },
  build: {
    ssr: true,
    outDir: bundle,
    emptyOutDir: true,
    target: "node24",
    license: { fileName: "LICENSE.libraries.md" },
    rolldownOptions: {
      // A thread is started by its path in the source.
      input: {
        "lib/main": "cli/agent-main.ts",
        ...Object.fromEntries(THREADS.map((path) => [path, `${path}.ts`])),
      },
      output: { entryFileNames: "[name].js", chunkFileNames: "lib/[name]-[hash].js" },
    },
  },
});

for (const path of [...KOFFI, ...SSH2]) copy(`node_modules/${path}`, `node_modules/${path}`);
// Not the Node that is running, which may need libraries of this machine.
copy(`node_modules/node-${PLATFORM}/bin/node`, "lib/node");
copy(`node_modules/node-${PLATFORM}/LICENSE`, "LICENSE.node");
copy("LICENSE", "LICENSE");
copy(`cli/agent-install/${UNIT_FILE}`, UNIT_FILE);
const manifest = { name: AGENT_SERVICE, version: VERSION, private: true, type: "module" };
fs.writeFileSync(join(bundle, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
fs.mkdirSync(join(bundle, "bin"));
fs.writeFileSync(join(bundle, "bin/rookery"), LAUNCHER, { mode: 0o755 });

const archive = join(output, `${AGENT_SERVICE}-${VERSION}-${PLATFORM}.tar.gz`);
const asItsOwn = [`--transform=s/^agent-bundle/${AGENT_SERVICE}/`, "--owner=0", "--group=0", "--sort=name"];
execFileSync("tar", ["-czf", archive, ...asItsOwn, "-C", output, "agent-bundle"], { stdio: "inherit" });
console.log(archive);
