import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { Background } from "../../shared/loops.ts";
import { Answerer } from "./answers/answerer.ts";
import { conversationHandlers } from "./chat/conversations.ts";
import { Questions } from "./chat/questions.ts";
import { connectionTestHandler } from "./connection-test.ts";
import { createGate } from "./masking/gate.ts";
import { keepRetention } from "./retention.ts";
import { settingsHandlers } from "./settings.ts";
import { AlertSummaries } from "./summaries/alert-summaries.ts";
import { AlertWatch } from "./summaries/alert-watch.ts";
import { reportSummaryHandler } from "./summaries/report-summary.ts";
import { toolHandlers } from "./tools/handlers.ts";

/** Less than a stopping node waits for its drain, so that askers are still told why. */
const GRACE_MS = 6000;

/** Answers questions and writes summaries, with a model of the tenant's choice and tools that only read. */
export function createAssistant(context: ServiceContext): Service {
  const background = new Background(context.log);
  const gate = createGate(context);
  const answerer = new Answerer(context, gate);
  const questions = new Questions(context, gate, answerer);
  const summaries = new AlertSummaries(context, answerer);
  const watch = new AlertWatch(context, (tenant) => summaries.beginDue(tenant));

  return {
    handlers: [
      ...settingsHandlers(context.rpc),
      connectionTestHandler(context, gate),
      ...gate.handlers,
      ...toolHandlers(context.rpc),
      questions.handler,
      ...conversationHandlers,
      ...summaries.handlers,
      reportSummaryHandler(context, answerer, background.signal),
    ],
    start: () => {
      gate.start();
      watch.start(background);
      keepRetention(context, background);
    },
    drain: async () => {
      watch.isPaused = true;
      await Promise.all([questions.held.end(GRACE_MS), summaries.held.end(GRACE_MS)]);
    },
    resume: () => {
      watch.isPaused = false;
    },
    stop: async () => {
      await Promise.all([background.stop(), questions.held.end(), summaries.held.end()]);
      await gate.stop();
    },
  };
}
