import { join } from "node:path";
import { z } from "zod";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { Background, pause } from "../../../shared/loops.ts";
import { readPrivateJson, writePrivateFile } from "../../../shared/private-file.ts";
import type { Settings } from "../../../shared/settings.ts";
import type { Collector, CollectorParts, Door } from "../collector.ts";
import { bindFlows } from "./doors.ts";
import { readPipe } from "./pipe.ts";
import { FlowThread } from "./thread.ts";

const FILE = "flow-templates.json";
const SAVE_EVERY_MS = 2000;

const whole = z.int().min(0);
const rates = z.array(z.tuple([z.number(), whole]));
const layout = z.object({ isOptions: z.boolean(), fields: z.array(whole) });
const domain = z.object({
  templates: z.array(z.tuple([whole, whole, layout])),
  samplers: rates,
  interfaces: rates,
  rate: whole,
  bootTime: z.number(),
});
const saved = z.object({
  version: z.literal(1),
  exporters: z.array(
    z.object({ address: z.string(), seenAt: whole, domains: z.array(z.tuple([whole, domain])) }),
  ),
});

/** NetFlow, IPFIX and sFlow on any of its ports, and GoFlow2's output from a pipe. */
export function flowCollector(
  { flowListen, goflowInput }: Pick<Settings, "flowListen" | "goflowInput">,
  parts: CollectorParts,
): Collector {
  const { dataDir, shippers, log } = parts;
  const path = join(dataDir, FILE);
  const background = new Background(log);
  const thread = new FlowThread(parts);

  let unsaved: z.input<typeof saved>["exporters"] | undefined;
  async function save(): Promise<void> {
    if (!thread.isStarted) return;
    unsaved = ((await thread.ask("save")) as typeof unsaved) ?? unsaved;
    if (unsaved) await writePrivateFile(path, JSON.stringify({ version: 1, exporters: unsaved }));
    unsaved = undefined;
  }

  async function takeGoflow(chunk: Buffer | null): Promise<void> {
    while (shippers.flows.isBehind) await pause(50);
    await thread.ask("goflow", chunk);
  }

  const doors = flowListen.map((address): Door => ({
    scheme: "udp",
    address,
    open: () => bindFlows(address, thread),
  }));
  if (goflowInput !== undefined)
    doors.push({
      scheme: "pipe",
      path: goflowInput,
      open: () => Promise.try(readPipe, goflowInput, takeGoflow, log),
    });

  return {
    name: "flows",
    cargo: "flows",
    doors,
    async start() {
      try {
        thread.saved = (await readPrivateJson(path, saved))?.exporters ?? [];
      } catch (error) {
        log.warn(`flows wait until their templates come again: ${messageOf(error)}`);
      }
      background.repeat("save the flow templates", SAVE_EVERY_MS, save);
    },
    async stop() {
      await background.stop();
      if (thread.isStarted) await thread.ask("flush");
      await save().catch((error: unknown) => log.warn(messageOf(error)));
      await thread.stop();
    },
    tally: () => thread.tally(),
  };
}
