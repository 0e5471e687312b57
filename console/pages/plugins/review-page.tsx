import { ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { useParams } from "react-router";
import { reviewPlugin } from "../../../shared/contracts/plugins.ts";
import { pluginPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Notice } from "../../kit/states.tsx";
import { ApproveDialog } from "./approve-dialog.tsx";
import "./plugins.css";
import { BundleCard, ChangesCard, GrantCard, MisfitsCard } from "./review-cards.tsx";
import { VersionActions } from "./version-actions.tsx";
import { VersionBadge } from "./version-looks.tsx";

function Review({ name, version }: Readonly<{ name: string; version: string }>): ReactNode {
  const decides = useSession().can("plugins:approve");
  const [dialog, open] = useDialog();
  const query = useRead(reviewPlugin, { name, version }, { topics: ["plugins"] });
  const found = existing(query);
  return (
    <Page
      title={`${name} ${version}`}
      badge={found && <VersionBadge version={found} />}
      description={found && listed(found.title !== name && found.title, found.description)}
      actions={
        found && (
          <>
            <VersionActions version={found} open={open} />
            {decides && found.status !== "revoked" && (
              <Button
                icon={ShieldCheck}
                variant={found.status === "staged" ? "primary" : "plain"}
                onClick={() => open((close) => <ApproveDialog review={found} onClose={close} />)}
              >
                {found.active ? "Change grant" : "Approve"}
              </Button>
            )}
          </>
        )
      }
    >
      <Resource noun="version" list={pluginPath(name)} query={query}>
        {(review) => (
          <>
            {review.status === "staged" && !decides && (
              <Notice tone="accent">It does not run until an admin approves it.</Notice>
            )}
            {review.warnings.length > 0 && (
              <Notice tone="warning">
                <b>{review.granted ? "With its grant" : "If it is granted all that it asks for"}</b>
                {`\n${review.warnings.join("\n")}`}
              </Notice>
            )}
            <div className="split top review">
              <div className="stack">
                <ChangesCard review={review} />
                <MisfitsCard review={review} />
                <GrantCard review={review} />
              </div>
              <BundleCard review={review} />
            </div>
            <Card title="Manifest">
              <pre className="plugin-text" tabIndex={0}>
                {review.manifest}
              </pre>
            </Card>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

export default function ReviewPage(): ReactNode {
  const { name = "", version = "" } = useParams();
  // The key keeps one version's review from showing under another's title while that is read.
  return <Review key={`${name} ${version}`} name={name} version={version} />;
}
