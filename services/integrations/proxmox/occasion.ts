import type { Picture } from "../virtualization/picture.ts";
import type { Api } from "./api.ts";
import type { Survey } from "./survey.ts";

/** What each part of one reading works from. */
export type Occasion = Readonly<{
  api: Api;
  survey: Survey;
  known: Picture | undefined;
  asksAgents: boolean;
  /** Whether what changes seldom, and was last read then, is to be read again. */
  isDue: (lastRead: string | null | undefined) => boolean;
}>;

export function onlineNodes({ nodes }: Survey): string[] {
  return nodes.filter(({ state }) => state !== "offline").map(({ name }) => name);
}
