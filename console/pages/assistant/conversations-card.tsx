import { MessagesSquare, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import {
  deleteConversation,
  listConversations,
  type Conversation,
} from "../../../shared/contracts/assistant-chat.ts";
import { usePaged } from "../../data/paged.ts";
import { conversationPath } from "../../data/paths.ts";
import { useWrite } from "../../data/write.ts";
import { IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Card } from "../../kit/page.tsx";
import { Empty } from "../../kit/states.tsx";
import { PagedTable, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";

export function ConversationsCard({ current }: Readonly<{ current: string | undefined }>): ReactNode {
  const write = useWrite();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const paged = usePaged(listConversations, {}, { topics: ["conversations"], limit: 15 });

  const confirmDeletion = ({ id, title }: Conversation): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="conversation"
        name={`“${title}”`}
        onClose={close}
        action={async () => {
          await write(deleteConversation, { id });
          if (id === current) await navigate("/assistant");
        }}
      >
        Its questions and answers go. The record of what was sent to the provider, which admins read, stays.
      </Confirm>
    ));
  const columns: Column<Conversation>[] = [
    {
      header: "First question",
      kind: "widest",
      cell: ({ id, title }) => (
        <div className="clip">
          <Link to={conversationPath(id)} title={title} aria-current={id === current && "page"}>
            {title}
          </Link>
        </div>
      ),
    },
    { header: "Last asked", cell: ({ last_asked_at }) => <Ago at={last_asked_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (row) => (
        <IconButton icon={Trash2} label={`Delete: ${row.title}`} onClick={() => confirmDeletion(row)} />
      ),
    },
  ];

  return (
    <Card flush title="Your conversations">
      <PagedTable
        label="Your conversations"
        paged={paged}
        columns={columns}
        rowKey={({ id }) => id}
        filtered={false}
        empty={
          <Empty icon={MessagesSquare} title="None yet">
            Only you can open them. Admins can read what was sent to the provider.
          </Empty>
        }
      />
      {dialog}
    </Card>
  );
}
