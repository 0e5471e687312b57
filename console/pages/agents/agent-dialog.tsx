import type { ReactNode } from "react";
import type { Agent } from "../../../shared/contracts/agents.ts";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable } from "../../kit/dialog.tsx";
import { formatCount } from "../../kit/format.ts";
import { Facts } from "../../kit/page.tsx";
import { Notice } from "../../kit/states.tsx";
import { Time } from "../../kit/time.tsx";

export function AgentDialog({ agent, onClose }: Closable & Readonly<{ agent: Agent }>): ReactNode {
  const { profile, load, last_seen_at } = agent;
  return (
    <Dialog title={`Agent ${agent.name}`} onClose={onClose}>
      <div className="form-body">
        {Object.entries(profile?.lacking ?? {}).map(([capability, reason]) => (
          <Notice key={capability} tone="warning">
            No {capability.toUpperCase()}: {reason}
          </Notice>
        ))}
        <Facts
          facts={[
            ["Partition", agent.partition],
            ["Host", profile?.hostname],
            ["Address", agent.address ?? undefined],
            ["Version", profile?.version],
            ["Poller's node", agent.poller ?? undefined],
            ["Jobs at once", profile ? `up to ${formatCount(profile.capacity)}` : undefined],
            ["Jobs since it connected", load ? formatCount(load.completed) : undefined],
            ["Last seen", last_seen_at ? <Time at={last_seen_at} /> : "Never"],
            ["Enrolled", <Time at={agent.enrolled_at} />],
            ["Certificate expires", <Time at={agent.certificate_expires_at} />],
          ]}
        />
      </div>
      <footer>
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}
