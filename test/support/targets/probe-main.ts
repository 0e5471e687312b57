// The other side of probeInProcess.
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { createServer } from "node:net";
import { devNull } from "node:os";
import { Probes } from "../../../agent/probes/probes.ts";
import { Listeners } from "../../../cli/demo/servers/listeners.ts";
import { probe } from "../../../shared/contracts/probes.ts";
import { offlineNames } from "./offline-names.ts";
import type { Errand, Report } from "./probe-process.ts";

function takeAllDescriptors(): number[] {
  const taken: number[] = [];
  try {
    for (;;) taken.push(openSync(devNull, "r"));
  } catch {
    return taken;
  }
}

const errand = JSON.parse(process.argv[2] ?? "") as Errand;
const listeners = new Listeners();
const names = await offlineNames(listeners);
const probes = new Probes(() => names);
const server = createServer((socket) => socket.destroy());
if (errand.listen !== undefined) await once(server.listen(errand.listen), "listening");

const runAll = () =>
  Promise.all(
    errand.probes.map((each) =>
      probes.run({ probe: probe.parse(each), timeoutMs: errand.timeoutMs ?? 20_000 }),
    ),
  );

const abilities = probes.abilities();
// A real agent has been probing for a while when it runs out.
if (errand.exhaustDescriptors) await runAll();
const taken = errand.exhaustDescriptors ? takeAllDescriptors() : [];
const report: Report = { abilities, findings: await runAll() };

for (const fd of taken) closeSync(fd);
server.close();
await Promise.all([probes.close(), listeners.close()]);
console.log(JSON.stringify(report));
