import { FileCog, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { useSession } from "../../data/session.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Page } from "../../kit/page.tsx";
import { HostsCard } from "./hosts-card.tsx";
import { PrefixesCard } from "./prefixes-card.tsx";
import { RangeDialog } from "./range-actions.tsx";
import { RangesCard } from "./ranges-card.tsx";
import { SuggestionsCard } from "./suggestions-card.tsx";

export default function DiscoveryPage(): ReactNode {
  const { can } = useSession();
  const [dialog, open] = useDialog();
  return (
    <Page
      title="Discovery"
      description="The networks that agents sweep, and what answered."
      actions={
        <>
          <Link className="button" to="/discovery/profiles">
            <FileCog size={15} aria-hidden />
            SNMP profiles
          </Link>
          {can("discovery:write") && (
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <RangeDialog onClose={close} />)}
            >
              New range
            </Button>
          )}
        </>
      }
    >
      <RangesCard open={open} />
      <HostsCard open={open} />
      <SuggestionsCard open={open} />
      <PrefixesCard open={open} />
      {dialog}
    </Page>
  );
}
