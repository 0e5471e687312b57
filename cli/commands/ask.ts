import { CUT_SHORT, type ToolUse } from "../../shared/contracts/assistant-chat.ts";
import { askStreaming } from "../../shared/contracts/chat-stream.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { note, print, safeJson } from "../output.ts";

type Options = Readonly<{ conversation?: string; format: "text" | "json" }>;

function describe({ tool, arguments: given, queries, error }: ToolUse): string[] {
  const call = `${tool} ${JSON.stringify(given)}`;
  if (error !== null) return [`${call} failed: ${error}`];
  return (queries.length > 0 ? queries : [call]).map((each) => `ran ${each}`);
}

/** The answer goes to standard output, and all about it to standard error. */
export async function ask(
  settings: Settings,
  message: string,
  { conversation, format }: Options,
): Promise<void> {
  const connection = await connectionOf(settings);
  const question = { message, conversation_id: conversation };
  if (format === "json") {
    print(safeJson(await askStreaming(connection, question, () => undefined)));
    return;
  }

  let isMidLine = false;
  const endLine = (): void => {
    if (isMidLine) print("");
    isMidLine = false;
  };
  const { cut_short, conversation_id } = await askStreaming(connection, question, ({ event, data }) => {
    if (event === "text") {
      // A model repeats what devices say, and a terminal would obey its control characters.
      process.stdout.write(data.text.replace(/[^\P{Cc}\n\t]/gu, " "));
      isMidLine = !data.text.endsWith("\n");
    } else if (event === "tool_call") {
      endLine();
      describe(data).forEach(note);
    }
  }).finally(endLine);
  if (cut_short) note(CUT_SHORT[cut_short]);
  note(`follow up with --conversation ${conversation_id}`);
}
