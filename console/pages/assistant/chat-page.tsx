import { MessagesSquare, Plus, Settings } from "lucide-react";
import { useState, type ReactNode } from "react";
import { useLocation, useNavigate } from "react-router";
import { useAssistantStatus } from "../../data/names.ts";
import { conversationPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { Badge } from "../../kit/badge.tsx";
import { LinkButton } from "../../kit/link-button.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { Empty, Loaded } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { ConversationsCard } from "./conversations-card.tsx";
import { Thread } from "./thread.tsx";

const SETTINGS_PATH = "/assistant/settings";

function Off(): ReactNode {
  const isAdmin = useSession().can("assistant:write");
  const action = (
    <LinkButton icon={Settings} to={SETTINGS_PATH}>
      Set it up
    </LinkButton>
  );
  return (
    <Card>
      <Empty icon={MessagesSquare} title="The chat is off" action={isAdmin && action}>
        {isAdmin ? "Choose" : "An admin can choose"} a model in the assistant&apos;s settings, or under{" "}
        <code>assistant</code> in the configuration document: one of Anthropic&apos;s, or one on a server with
        OpenAI&apos;s chat API, such as Ollama. Addresses and names are masked before they are sent.
      </Empty>
    </Card>
  );
}

export default function ChatPage(): ReactNode {
  const { can, tenant } = useSession();
  const navigate = useNavigate();
  const status = useAssistantStatus();
  const [conversation] = useUrlState("conversation");
  const [suggested = ""] = useUrlState("ask");
  // A new conversation gets its address while it is being answered, which must not replace its thread.
  const visit = useLocation().key;
  const [begun, setBegun] = useState<Readonly<{ conversation: string; visit: string }>>();
  const thread =
    conversation === undefined ? visit : conversation === begun?.conversation ? begun.visit : conversation;
  const on = status.data?.features.chat ? status.data : undefined;

  return (
    <Page
      title="Assistant"
      badge={on && (on.mask ? <Badge tone="accent">Masked</Badge> : <Badge tone="warning">Not masked</Badge>)}
      description={on && `Model: ${on.model ?? ""}`}
      actions={
        <>
          {can("assistant:read") && (
            <LinkButton icon={Settings} to={SETTINGS_PATH}>
              Settings
            </LinkButton>
          )}
          {on && (
            <LinkButton icon={Plus} to="/assistant">
              New conversation
            </LinkButton>
          )}
        </>
      }
    >
      <Loaded query={status}>
        {() => (
          <div className="split top assistant">
            {on || conversation !== undefined ? (
              <Thread
                key={`${tenant}/${thread}`}
                conversation={conversation}
                suggested={suggested}
                isOn={on !== undefined}
                onStarted={(id) => {
                  if (id === conversation) return;
                  setBegun({ conversation: id, visit });
                  void navigate(conversationPath(id), { replace: true });
                }}
              />
            ) : (
              <Off />
            )}
            <ConversationsCard current={conversation} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
