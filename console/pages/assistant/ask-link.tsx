import { MessagesSquare } from "lucide-react";
import type { ReactNode } from "react";
import { useAssistantStatus } from "../../data/names.ts";
import { pathWith } from "../../data/paths.ts";
import { LinkButton } from "../../kit/link-button.tsx";

/** The question counts as the user's own words, so it must hold no text that a device chose. */
export function AskLink({ question }: Readonly<{ question: string }>): ReactNode {
  return (
    useAssistantStatus().data?.features.chat && (
      <LinkButton icon={MessagesSquare} to={pathWith("/assistant", { ask: question })}>
        Ask about this
      </LinkButton>
    )
  );
}
