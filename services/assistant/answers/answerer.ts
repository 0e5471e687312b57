import type { Origin } from "../../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { callTool, listTools, type ToolResult } from "../../../shared/contracts/assistant-tools.ts";
import type { AssistantFeature, AssistantSettings } from "../../../shared/contracts/assistant.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { Secrets } from "../../../shared/secrets.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import type { ModelGate, Provider, TurnRequest } from "../masking/turn.ts";
import { requireFeature, settingsOf } from "../settings.ts";
import { timeNow } from "./prompts.ts";
import { runRounds, type Draft, type Listener, type Rounds } from "./rounds.ts";

const FEATURES = {
  chat: "chat",
  alert: "alert_summaries",
  report: "report_summaries",
} as const satisfies Record<string, AssistantFeature>;

export type Task = Listener &
  Pick<Rounds, "messages" | "firstCall"> &
  Readonly<{
    tenant: string;
    origin: TurnRequest["origin"] & Readonly<{ purpose: keyof typeof FEATURES }>;
    /** As they were when the task was admitted. They give its limits. */
    settings: AssistantSettings;
    instructions: string;
    /** Whose permissions the tools have. Unset, there are no tools. */
    reader?: Origin;
    signal: AbortSignal;
  }>;

/** The reason of a signal that ends an answer for which nobody waits any more. */
export class Cancelled extends Error {
  override readonly name: string = "Cancelled";
}

export async function providerOf(
  context: ServiceContext,
  tenant: string,
  settings: AssistantSettings,
): Promise<Provider> {
  const { provider, base_url, model, mask, credential, timeout, max_output_tokens } = settings;
  if (provider === undefined || model === undefined)
    throw new Error("enabled settings have a provider and a model");
  const common = {
    provider,
    base_url,
    model,
    mask,
    timeoutMs: durationMs(timeout),
    maxAnswerTokens: max_output_tokens,
  };
  if (credential === undefined) return common;
  // Read anew for each request, which takes far longer than this, so that a new key counts at once.
  const { secret, problem } =
    (await new Secrets(context).resolve(tenant, [credential])).get(credential) ?? {};
  if (secret?.type === "token") return { ...common, api_key: secret.token, key_header: secret.header };
  throw new RookeryError("conflict", problem ?? `the credential "${credential}" is not of type token`);
}

/** Gets one answer from a tenant's model, within the tenant's limits. */
export class Answerer {
  readonly #context: ServiceContext;
  readonly #gate: ModelGate;

  constructor(context: ServiceContext, gate: ModelGate) {
    this.#context = context;
    this.#gate = gate;
  }

  /** Fills `draft` as the answer grows. Rejects with the reason of the task's signal, if that ended it. */
  async answer(task: Task, draft: Draft): Promise<void> {
    const { timeout } = task.settings;
    const deadline = AbortSignal.timeout(durationMs(timeout));
    const startedAt = performance.now();
    let outcome = "failed";
    try {
      await this.#run({ ...task, signal: AbortSignal.any([task.signal, deadline]) }, draft);
      outcome = draft.cutShort ? "cut_short" : "answered";
    } catch (error) {
      if (task.signal.reason instanceof Cancelled) outcome = "cancelled";
      task.signal.throwIfAborted();
      if (!deadline.aborted) throw error;
      outcome = "timed_out";
      throw new RookeryError(
        "unavailable",
        `the model had not answered after ${timeout}, the assistant's timeout`,
      );
    } finally {
      this.#count(task.origin.purpose, outcome, draft, performance.now() - startedAt);
    }
  }

  async #run(task: Task, draft: Draft): Promise<void> {
    const { tenant, origin, reader, signal } = task;
    const { db, rpc } = this.#context;
    const offered = reader && (await unlessAborted(signal, () => rpc(listTools, {}, { origin: reader })));
    const constant = {
      tenant,
      origin,
      signal,
      instructions: offered ? `${task.instructions}\n\n${offered.instructions}` : task.instructions,
      context: timeNow(),
      tools: (offered?.tools ?? []).map(({ name, description, input_schema }) => ({
        name,
        description,
        inputSchema: input_schema,
      })),
    };

    await runRounds(draft, {
      ...task,
      limits: task.settings,
      turn: async (request) => {
        // Whoever turns the feature off, or masking on, means the very next request.
        const settings = await db.inTenant(tenant, settingsOf, { readOnly: true });
        requireFeature(settings, FEATURES[origin.purpose]);
        const provider = await providerOf(this.#context, tenant, settings);
        signal.throwIfAborted();
        return this.#gate.turn({ ...constant, ...request, provider });
      },
      callTool: (name, given) => unlessAborted(signal, () => this.#callTool(reader, name, given)),
    });
  }

  /** The model is told of a failure, so that it can try another way, or say what it could not see. */
  async #callTool(reader: Origin | undefined, name: string, given: object): Promise<ToolResult> {
    try {
      if (!reader) throw new RookeryError("not_found", "there are no tools here");
      return await this.#context.rpc(callTool, { name, arguments: given }, { origin: reader });
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      const data = { error: error.message };
      return { is_error: true, text: "The call failed.", data, names: [], queries: [], is_cut: false };
    }
  }

  #count(purpose: string, outcome: string, draft: Draft, tookMs: number): void {
    const { meter } = this.#context;
    meter
      .histogram({
        name: "rookery_assistant_answer_duration_seconds",
        help: "Answers and summaries that were asked of a model, with all their rounds",
        labelNames: ["purpose", "outcome"],
        buckets: [1, 5, 15, 60, 180],
      })
      .observe({ purpose, outcome }, tookMs / 1000);
    const tokens = meter.counter({
      name: "rookery_assistant_tokens_total",
      help: "Tokens that models read and wrote",
      labelNames: ["purpose", "direction"],
    });
    tokens.inc({ purpose, direction: "input" }, draft.inputTokens);
    tokens.inc({ purpose, direction: "output" }, draft.outputTokens);
  }
}
