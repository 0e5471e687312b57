import { Suspense, lazy, useState, type ReactNode } from "react";
import type { Principal } from "../../shared/contracts/access.ts";
import { SESSION_KEY, queryClient } from "../data/query-client.ts";
import { leave } from "../data/session.ts";
import { Loading } from "../kit/states.tsx";
import { useTask } from "../kit/task.ts";
import { Gate } from "./gate.tsx";

const TotpSetup = lazy(async () => ({
  default: (await import("../pages/account/totp-setup.tsx")).TotpSetup,
}));

/** Stands before the console while the tenant requires a second factor that the user lacks. */
export function TotpGate({
  principal,
  children,
}: Readonly<{ principal: Principal; children: ReactNode }>): ReactNode {
  // The need ends with the confirming code, but the recovery codes must stay on screen until they are saved.
  const [isUnderWay, setUnderWay] = useState(false);
  const task = useTask();
  if (!principal.needs_totp && !isUnderWay) return children;
  return (
    <Gate
      title="Set up a second factor"
      note={`The tenant ${principal.home_tenant} requires one of ${principal.name}, as of every local user.`}
    >
      <Suspense fallback={<Loading />}>
        <TotpSetup
          onStart={() => setUnderWay(true)}
          onCancel={() => task.run(leave)}
          onDone={() =>
            void queryClient.invalidateQueries({ queryKey: SESSION_KEY }).then(() => setUnderWay(false))
          }
        />
      </Suspense>
    </Gate>
  );
}
