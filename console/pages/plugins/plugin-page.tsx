import { Activity, Trash } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import {
  deletePlugin,
  getPlugin,
  type Plugin,
  type PluginVersion,
} from "../../../shared/contracts/plugins.ts";
import { usePagesOf } from "../../data/paged.ts";
import { versionPath } from "../../data/paths.ts";
import { useRead, type Reading } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog, type OpenDialog } from "../../kit/dialog.tsx";
import { formatBytes, listed } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { PagedTable, Stacked, type Column } from "../../kit/table.tsx";
import { NewCheckButton } from "../checks/check-actions.tsx";
import { ChecksCard } from "../checks/checks-card.tsx";
import "./plugins.css";
import { StagingButtons } from "./staging.tsx";
import { VersionActions } from "./version-actions.tsx";
import { ByWhom, VersionBadge } from "./version-looks.tsx";

const VERSIONS_A_PAGE = 10;
const SHORT_SHA256 = 12;

function Versions({ query, open }: Readonly<{ query: Reading<Plugin>; open: OpenDialog }>): ReactNode {
  const { name = "", versions = [] } = query.data ?? {};
  const paged = usePagesOf({ ...query, data: versions }, VERSIONS_A_PAGE, name);
  const columns: Column<PluginVersion>[] = [
    {
      header: "Version",
      kind: "wide",
      cell: ({ version, note }) => (
        <Stacked note={note}>
          <Link className="link" to={versionPath(name, version)}>
            {version}
          </Link>
        </Stacked>
      ),
    },
    { header: "Status", cell: (version) => <VersionBadge version={version} /> },
    { header: "Uploaded", cell: (each) => <ByWhom at={each.uploaded_at} by={each.uploaded_by} /> },
    { header: "Decided", minor: true, cell: (each) => <ByWhom at={each.decided_at} by={each.decided_by} /> },
    {
      header: "SHA-256",
      minor: true,
      cell: ({ bundle_sha256 }) => (
        <code className="muted" title={bundle_sha256}>
          {bundle_sha256.slice(0, SHORT_SHA256)}
        </code>
      ),
    },
    { header: "Module", kind: "number", minor: true, cell: ({ module_bytes }) => formatBytes(module_bytes) },
    {
      header: "Actions",
      kind: "actions",
      cell: (version) => (
        <VersionActions version={version} open={open} compact deletable={versions.length > 1} />
      ),
    },
  ];
  return (
    <Card flush title="Versions">
      <PagedTable
        label="Versions"
        paged={paged}
        columns={columns}
        rowKey={({ version }) => version}
        filtered={false}
        empty={null}
      />
    </Card>
  );
}

function Standing({ plugin: { name, versions, active_version } }: Readonly<{ plugin: Plugin }>): ReactNode {
  const waiting = versions.find(({ status }) => status === "staged");
  return (
    <>
      {waiting && (
        <Notice tone="accent">
          Version {waiting.version} waits for an admin's approval.{" "}
          <Link className="link" to={versionPath(name, waiting.version)}>
            Review it
          </Link>
        </Notice>
      )}
      {active_version === null && (
        <Notice tone="warning">
          No version is active, so its checks are UNKNOWN. An admin can approve one, or roll back to one.
        </Notice>
      )}
    </>
  );
}

export default function PluginPage(): ReactNode {
  const { name = "" } = useParams();
  const { can } = useSession();
  const write = useWrite();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const query = useRead(getPlugin, { name }, { topics: ["plugins"] });
  const plugin = existing(query);

  const confirmDelete = (close: () => void): ReactNode => (
    <Confirm
      verb="Delete"
      noun="plugin"
      name={name}
      onClose={close}
      action={() => write(deletePlugin, { name }).then(() => navigate("/plugins"))}
    >
      All its versions, with their bundles and approvals, are gone for good. Delete the checks that use it
      first.
    </Confirm>
  );

  return (
    <Page
      title={name}
      badge={plugin?.active_version && <Badge tone="ok">{plugin.active_version}</Badge>}
      description={plugin && listed(plugin.title !== name && plugin.title, plugin.description)}
      actions={
        plugin && (
          <>
            {can("plugins:approve") && (
              <Button icon={Trash} onClick={() => open(confirmDelete)}>
                Delete
              </Button>
            )}
            <StagingButtons open={open} />
            <NewCheckButton open={open} preset={{ type: "plugin", plugin: name }} />
          </>
        )
      }
    >
      <Resource noun="plugin" query={query}>
        {(loaded) => (
          <>
            <Standing plugin={loaded} />
            <Versions query={query} open={open} />
            {can("checks:read") && (
              <ChecksCard
                filters={{ plugin: name }}
                empty={
                  <Empty icon={Activity} title="No check uses it yet">
                    {can("checks:write") ? "Choose New check" : "Ask an operator"} to run it on a schedule.
                  </Empty>
                }
              />
            )}
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}
