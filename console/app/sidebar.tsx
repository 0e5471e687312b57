import type { ReactNode } from "react";
import { NavLink } from "react-router";
import { useSession } from "../data/session.ts";
import { Account } from "./account.tsx";
import { Brand } from "./brand.tsx";
import { NAV_GROUPS, ROUTES } from "./routes.ts";

export function Sidebar(): ReactNode {
  const { can } = useSession();
  const links = ROUTES.flatMap(({ path, needs, nav }) => (nav && can(needs) ? [{ path, ...nav }] : []));
  const groups = NAV_GROUPS.filter((group) => links.some((link) => link.group === group));
  return (
    <div className="sidebar">
      <Brand size={24} />
      <nav aria-label="Main">
        {groups.map((group) => (
          <div key={group}>
            <div className="nav-group">{group}</div>
            {links
              .filter((link) => link.group === group)
              .map(({ path, label, icon: Icon, count: Count }) => (
                <NavLink key={path} to={path} end={path === "/"}>
                  <Icon size={16} aria-hidden />
                  {label}
                  {Count && <Count />}
                </NavLink>
              ))}
          </div>
        ))}
      </nav>
      <Account />
    </div>
  );
}
