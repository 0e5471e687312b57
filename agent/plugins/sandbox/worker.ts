// The entry of a sandbox's thread; thread.ts is its other end.
import { parentPort } from "node:worker_threads";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { Baton } from "./baton.ts";
import { Execution, type Loaded } from "./execution.ts";
import { Link } from "./link.ts";
import type { FromThread, PrepareAnswer, ToThread } from "./messages.ts";
import { WarmUp } from "./meter.ts";
import { prepare } from "./prepare.ts";
import { Reclaimer } from "./reclaim.ts";

const modules = new Map<number, Loaded>();
const executions = new Map<number, Execution>();
const baton = new Baton();
const reclaimer = new Reclaimer();

function send(message: FromThread): void {
  parentPort?.postMessage(message);
}

function tryToPrepare(bytes: Uint8Array, isProfiled: boolean): PrepareAnswer {
  try {
    return { prepared: prepare(bytes, isProfiled) };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

async function run({ id, moduleId, prepared, terms }: Extract<ToThread, { kind: "run" }>): Promise<void> {
  if (prepared)
    modules.set(moduleId, {
      prepared,
      warmUp: new WarmUp(prepared.sizeBytes),
      link: new Link(prepared.imports),
    });
  const loaded = modules.get(moduleId);
  if (!loaded) throw new Error(`module ${moduleId} was never sent to this thread`);
  const execution = new Execution(loaded, terms, baton);
  executions.set(id, execution);
  const answer = await execution.run();
  executions.delete(id);
  send({ id, answer });
  reclaimer.drop(answer.outcome.usage.peakMemoryBytes);
}

parentPort?.on("message", (message: ToThread) => {
  switch (message.kind) {
    case "run":
      void run(message);
      break;
    case "prepare":
      send({ id: message.id, answer: tryToPrepare(message.bytes, message.isProfiled) });
      break;
    case "stop":
      executions.get(message.id)?.stop(message.ending);
      break;
    case "forget":
      reclaimer.drop(modules.get(message.moduleId)?.prepared.sizeBytes ?? 0);
      modules.delete(message.moduleId);
      break;
    case "ping":
      send({ id: message.id });
  }
});
