import { Puzzle } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { listPlugins, type ListedPlugin } from "../../../shared/contracts/plugins.ts";
import { usePaged } from "../../data/paged.ts";
import { pluginPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Copyable } from "../../kit/copyable.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { SearchBox, Toolbar } from "../../kit/filters.tsx";
import { countOf } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, PagedTable, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import "./plugins.css";
import { StagingButtons } from "./staging.tsx";

const FIRST_COMMANDS = [
  "rookery plugin new port-check --template tcp",
  "rookery plugin build port-check",
  "rookery plugin upload port-check/dist/port-check-0.1.0.zip",
];

const COLUMNS: readonly Column<ListedPlugin>[] = [
  {
    header: "Plugin",
    kind: "wide",
    cell: ({ name, title }) => (
      <Stacked note={title === name ? undefined : title}>
        <Link to={pluginPath(name)}>{name}</Link>
      </Stacked>
    ),
  },
  {
    header: "Description",
    kind: "wide",
    minor: true,
    cell: ({ description }) => <Clipped text={description} muted />,
  },
  {
    header: "Active version",
    cell: ({ active_version }) => (
      <Dot tone={active_version ? "ok" : "neutral"}>{active_version ?? "None active"}</Dot>
    ),
  },
  {
    header: "Approval",
    cell: ({ name, staged }) =>
      staged > 0 && (
        <Link to={pluginPath(name)}>
          <Badge tone="accent">{countOf(staged, "version")} waiting</Badge>
        </Link>
      ),
  },
  { header: "Changed", cell: ({ updated_at }) => <Ago at={updated_at} /> },
];

export default function PluginsPage(): ReactNode {
  const { can } = useSession();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const paged = usePaged(listPlugins, { search: search[0] }, { topics: ["plugins"] });
  return (
    <Page
      title="Plugins"
      description="Checks of your own, which agents run in a sandbox. Each reaches only what an admin has approved."
      actions={<StagingButtons open={open} primary />}
    >
      <Card flush>
        <Toolbar>
          <SearchBox label="Search plugins" state={search} />
        </Toolbar>
        <PagedTable
          label="Plugins"
          paged={paged}
          columns={COLUMNS}
          rowKey={({ name }) => name}
          filtered={search[0] !== undefined}
          empty={
            <Empty
              icon={Puzzle}
              title="No plugins yet"
              action={
                <div className="first-commands">
                  {FIRST_COMMANDS.map((command, index) => (
                    <Copyable key={command} label={`command ${index + 1}`} text={command} />
                  ))}
                </div>
              }
            >
              Start one from a template, build it and{" "}
              {can("plugins:write") ? "upload it" : "have an operator upload it"}.
            </Empty>
          }
        />
      </Card>
      {dialog}
    </Page>
  );
}
