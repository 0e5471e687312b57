import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import type { Call } from "../../shared/cluster/call.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import {
  assistant,
  assistantSettings,
  getAssistantSettings,
  getAssistantStatus,
  isOn,
  patchAssistantSettings,
  replaceAssistantSettings,
  type AssistantFeature,
  type AssistantSettings,
} from "../../shared/contracts/assistant.ts";
import { RookeryError, invalid, type Problem } from "../../shared/contracts/errors.ts";
import type { Changes, Pending } from "../../shared/contracts/kind.ts";
import { parse, validate } from "../../shared/contracts/validation.ts";
import { wrongCredentials } from "../../shared/kinds/credential-types.ts";
import { mergePatch } from "../../shared/kinds/merge-patch.ts";
import { danglingReferences } from "../../shared/kinds/references.ts";
import { changedFields, takeTurn } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const NAME = assistant.singular;
const FEATURE_NAMES: Readonly<Record<AssistantFeature, string>> = {
  chat: "the assistant's chat is",
  alert_summaries: "summaries of alerts are",
  report_summaries: "summaries of reports are",
  mcp_http: "MCP over HTTP is",
};

async function stored(tx: Transaction): Promise<AssistantSettings | undefined> {
  return (await tx.column(assistantSettings, sql`SELECT spec FROM assistant_settings`))[0];
}

/** Of the transaction's tenant. They are never cached, so a switch takes effect at once on every node. */
export async function settingsOf(tx: Transaction): Promise<AssistantSettings> {
  return (await stored(tx)) ?? assistantSettings.parse({});
}

export function requireFeature(settings: AssistantSettings, feature: AssistantFeature): void {
  if (isOn(settings, feature)) return;
  const switches = (feature === "mcp_http" ? [feature] : (["enabled", feature] as const))
    .filter((each) => !settings[each])
    .map((each) => `\`${each}: true\``);
  throw new RookeryError(
    "conflict",
    `${FEATURE_NAMES[feature]} off in this tenant; an admin can set ${switches.join(" and ")} in the document's \`assistant\`, or on the console's Assistant page`,
  );
}

export async function credentialProblems(
  rpc: Rpc,
  call: Call,
  { credential }: AssistantSettings,
  pending: Pending = {},
): Promise<Problem[]> {
  if (credential === undefined) return [];
  const field = "credential";
  const caller = { rpc, origin: call.origin };
  const problems = [
    ...(await danglingReferences([{ field, kind: "credentials", name: credential }], pending, caller)),
    ...(await wrongCredentials(rpc, call.tenant, [{ name: NAME, field, credential, type: "token" }])),
  ];
  return problems.map(({ message }) => ({ field, message }));
}

function changesOf(before: AssistantSettings | undefined, after: AssistantSettings | undefined): Changes {
  const none = { created: [], updated: [], deleted: [], unchanged: 0 };
  if (!after) return none;
  if (isDeepStrictEqual(before, after)) return { ...none, unchanged: 1 };
  return { ...none, [before ? "updated" : "created"]: [NAME] };
}

type Saved = Readonly<{ settings: AssistantSettings; changes: Changes }>;

function save(rpc: Rpc, call: Call, wanted: (current: AssistantSettings) => unknown): Promise<Saved> {
  return call.write({ topics: ["assistant"] }, async (tx) => {
    await takeTurn(tx, call.tenant, NAME);
    const before = await stored(tx);
    const current = before ?? assistantSettings.parse({});
    const settings = parse(assistantSettings, wanted(current));
    const problems = await credentialProblems(rpc, call, settings);
    if (problems.length > 0) throw invalid(problems);
    await tx.run(sql`
      INSERT INTO assistant_settings (tenant, spec) VALUES (${call.tenant}, ${JSON.stringify(settings)})
      ON CONFLICT (tenant) DO UPDATE SET spec = excluded.spec, updated_at = now()`);
    // With their values: where data goes, and whether it is masked, is what an auditor looks for.
    const values = new Map(Object.entries(settings));
    const details = Object.fromEntries(
      changedFields(settings, current).map((field) => [field, values.get(field) ?? null]),
    );
    return { result: { settings, changes: changesOf(before, settings) }, target: NAME, details };
  });
}

function documentHandlers(rpc: Rpc): Handler[] {
  const within = (problems: readonly Problem[], place: (field: string) => string): Problem[] =>
    problems.map(({ field, message }) => ({ field: place(field), message }));
  const inDocument = (field: string): string => `${NAME}${field && `.${field}`}`;

  return [
    handle(assistant.document.plan, async ({ items, pending }, call) => {
      const before = await call.read(stored);
      const given = items && validate(assistantSettings, items[0]);
      if (given?.ok === false)
        return { changes: changesOf(before, undefined), problems: within(given.problems, inDocument) };
      // What is stored may use a credential that this document prunes.
      const inForce = given?.value ?? before;
      const problems = inForce ? await credentialProblems(rpc, call, inForce, pending) : [];
      return {
        changes: changesOf(before, given?.value),
        problems: within(problems, given ? inDocument : (field) => `${field} of the stored ${NAME}`),
      };
    }),
    handle(
      assistant.document.write,
      async ({ items }, call) => (await save(rpc, call, () => items[0])).changes,
    ),
    handle(assistant.document.export, async (_, call) => [(await call.read(stored)) ?? []].flat()),
  ];
}

export function settingsHandlers(rpc: Rpc): Handler[] {
  return [
    ...documentHandlers(rpc),
    handle(getAssistantSettings, (_, call) => call.read(settingsOf)),
    handle(replaceAssistantSettings, async (given, call) => (await save(rpc, call, () => given)).settings),
    handle(
      patchAssistantSettings,
      async ({ patch }, call) => (await save(rpc, call, (current) => mergePatch(current, patch))).settings,
    ),
    handle(getAssistantStatus, async (_, call) => {
      const settings = await call.read(settingsOf);
      return {
        features: {
          chat: isOn(settings, "chat"),
          alert_summaries: isOn(settings, "alert_summaries"),
          report_summaries: isOn(settings, "report_summaries"),
          mcp_http: isOn(settings, "mcp_http"),
        },
        model: settings.enabled ? (settings.model ?? null) : null,
        mask: settings.mask,
      };
    }),
  ];
}
