import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import {
  assistantSettings,
  testAssistant,
  type AssistantSettings,
} from "../../shared/contracts/assistant.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { RookeryError, invalid } from "../../shared/contracts/errors.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { mergePatch } from "../../shared/kinds/merge-patch.ts";
import { Turns } from "../../shared/turns.ts";
import { providerOf } from "./answers/answerer.ts";
import { CONNECTION_TEST } from "./answers/prompts.ts";
import type { ModelGate } from "./masking/turn.ts";
import { credentialProblems, settingsOf } from "./settings.ts";

/** Under the action's own timeout. A local model may first have to be loaded. */
const LONGEST_MS = 60_000;
const AT_ONCE = { what: "tests of the provider", running: 1, waiting: 0, waitMs: 0 };
const TOOL = {
  name: "confirm",
  description: "Confirms that the connection works.",
  inputSchema: { type: "object", properties: {} },
};

type Finding = Readonly<{ ok: boolean; calls_tools: boolean; message: string }>;

/** It sends constant text only, so it may run before the assistant is turned on. */
export function connectionTestHandler(context: ServiceContext, gate: ModelGate): Handler {
  const turns = new Turns(AT_ONCE);

  async function attempt(tenant: string, actor: string, settings: AssistantSettings): Promise<Finding> {
    const waitMs = Math.min(durationMs(settings.timeout), LONGEST_MS);
    const signal = AbortSignal.timeout(waitMs);
    try {
      const { calls } = await gate.turn({
        tenant,
        provider: await providerOf(context, tenant, settings),
        origin: { purpose: "test", actor },
        instructions: CONNECTION_TEST,
        tools: [TOOL],
        messages: [{ role: "user", text: "Please confirm." }],
        signal,
      });
      const calls_tools = calls.some(({ name }) => name === TOOL.name);
      const message = calls_tools
        ? "the model answered, and called a tool"
        : "the model answered, but did not call the tool that it was given; one that calls none can look nothing up";
      return { ok: true, calls_tools, message };
    } catch (error) {
      if (signal.aborted)
        return { ok: false, calls_tools: false, message: `no answer within ${waitMs / 1000} s` };
      if (error instanceof RookeryError) return { ok: false, calls_tools: false, message: error.message };
      throw error;
    }
  }

  return handle(testAssistant, async ({ patch }, call) => {
    const settings = parse(
      assistantSettings,
      mergePatch(await call.read(settingsOf), { ...patch, enabled: true }),
    );
    const problems = await credentialProblems(context.rpc, call, settings);
    if (problems.length > 0) throw invalid(problems);

    return turns.take(call.tenant, async () => {
      // First, because a credential is about to go to an address that may never be saved.
      const { provider, base_url, model, credential } = settings;
      const details = { provider, base_url, model, credential };
      await call.write({ topics: [] }, () =>
        Promise.resolve({ result: undefined, target: "assistant", details }),
      );
      const startedAt = performance.now();
      const finding = await attempt(call.tenant, call.principal.name, settings);
      return { ...finding, duration_ms: Math.round(performance.now() - startedAt) };
    });
  });
}
