import type { ReactNode } from "react";
import { Link } from "react-router";
import { alertRules } from "../../../shared/contracts/alert-rules.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { useChannels } from "../../data/names.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { countOf } from "../../kit/format.ts";
import { Notice } from "../../kit/states.tsx";

/** Says so when alerts would reach nobody. */
export function DeliveryNotice(): ReactNode {
  const writable = useSession().can("channels:write");
  const channels = useChannels();
  const noDefault = channels !== undefined && channels.length > 0 && channels.every((each) => !each.default);
  const rules =
    useRead(
      alertRules.actions.list,
      { limit: MAX_PAGE_SIZE },
      { topics: ["alert_rules"], enabled: noDefault },
    ).data?.results ?? [];
  const unheard = noDefault ? rules.filter((rule) => rule.enabled && rule.channels === undefined) : [];
  const failing = channels?.find(({ health }) => health === "failing");
  const link = (text: string): ReactNode => (
    <Link className="link" to="/channels">
      {text}
    </Link>
  );

  return (
    <>
      {channels?.length === 0 && (
        <Notice tone="warning">
          <b>No channel gets alerts yet</b>, so they show only here.{" "}
          {writable ? link("Add a channel") : "Ask an administrator to add one"} for mail, Slack, PagerDuty,
          Alertmanager or a webhook.
        </Notice>
      )}
      {unheard.length > 0 && (
        <Notice tone="warning">
          <b>No channel gets the alerts of {countOf(unheard.length, "rule")}</b>, such as {unheard[0]?.name}.
          Make {link("a channel")} the default, or name one in each rule.
        </Notice>
      )}
      {failing && (
        <Notice tone="warning">
          The channel {link(failing.name)} is failing: {failing.last_error}
        </Notice>
      )}
    </>
  );
}
