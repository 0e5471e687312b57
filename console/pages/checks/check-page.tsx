import { Search } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import { checks } from "../../../shared/contracts/checks.ts";
import { codeOf } from "../../../shared/contracts/errors.ts";
import { useRead } from "../../data/read.ts";
import { Badge } from "../../kit/badge.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Page } from "../../kit/page.tsx";
import { Empty, Loaded } from "../../kit/states.tsx";
import { CheckActions } from "./check-actions.tsx";
import { CheckHistory } from "./check-history.tsx";
import { CheckResults } from "./check-results.tsx";
import { CheckSettings } from "./check-settings.tsx";
import { CheckStats } from "./check-stats.tsx";

export default function CheckPage(): ReactNode {
  const { name = "" } = useParams();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const query = useRead(checks.actions.get, { name }, { topics: ["checks"] });
  const missing = codeOf(query.error) === "not_found" || codeOf(query.error) === "invalid";
  const check = missing ? undefined : query.data;

  return (
    <Page
      title={name}
      badge={check && <Badge>{check.type.toUpperCase()}</Badge>}
      description={check && [check.target, check.description].filter(Boolean).join(" · ")}
      actions={check && <CheckActions check={check} open={open} onDeleted={() => void navigate("/checks")} />}
    >
      {missing ? (
        <Empty icon={Search} title="There is no such check">
          It may have been deleted, or belong to another tenant. See <Link to="/checks">all checks</Link>.
        </Empty>
      ) : (
        <Loaded query={query}>
          {(loaded) => (
            <>
              <CheckStats check={loaded} />
              <div className="split">
                <CheckHistory check={loaded} />
                <CheckSettings check={loaded} />
              </div>
              <CheckResults name={name} />
            </>
          )}
        </Loaded>
      )}
      {dialog}
    </Page>
  );
}
