import { useMemo, useState, type ReactNode } from "react";
import { z } from "zod";
import type { Principal } from "../../shared/contracts/access.ts";
import { slug } from "../../shared/contracts/fields.ts";
import { LiveProvider } from "../data/live.tsx";
import { SessionContext, type Session } from "../data/session.ts";

const scope = z.object({ tenant: slug, partition: slug.optional() });
type Scope = z.output<typeof scope>;

// Kept for each tab, so that two tabs can watch two tenants.
function storageKey(principal: Principal): string {
  return `rookery.scope.${principal.home_tenant}.${principal.id}`;
}

function storedScope(principal: Principal): Scope {
  const stored = new URLSearchParams(sessionStorage.getItem(storageKey(principal)) ?? "");
  return scope.safeParse(Object.fromEntries(stored)).data ?? { tenant: principal.home_tenant };
}

export function SessionProvider({
  principal,
  children,
}: Readonly<{ principal: Principal; children: ReactNode }>): ReactNode {
  const [chosen, setChosen] = useState(() => storedScope(principal));

  const session = useMemo((): Session => {
    const choose = ({ tenant, partition }: Scope): void => {
      const stored = new URLSearchParams({ tenant, ...(partition && { partition }) });
      sessionStorage.setItem(storageKey(principal), stored.toString());
      setChosen({ tenant, partition });
    };
    const tenant = principal.role === "super_admin" ? chosen.tenant : principal.home_tenant;
    return {
      principal,
      can: (permission) => principal.permissions.includes(permission),
      tenant,
      partition: tenant === chosen.tenant ? chosen.partition : undefined,
      chooseTenant: (next) => choose({ tenant: next }),
      choosePartition: (partition) => choose({ tenant, partition }),
    };
  }, [principal, chosen]);

  return (
    <SessionContext value={session}>
      <LiveProvider>{children}</LiveProvider>
    </SessionContext>
  );
}
