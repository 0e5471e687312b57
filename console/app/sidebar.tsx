import { Menu } from "lucide-react";
import { useEffect, useRef, useState, type ReactNode } from "react";
import { NavLink, useLocation } from "react-router";
import { useSession } from "../data/session.ts";
import { Button } from "../kit/button.tsx";
import { Account } from "./account.tsx";
import { Brand } from "./brand.tsx";
import { FiringCount } from "./firing-count.tsx";
import { NAV_GROUPS } from "./routes/page-route.ts";
import { ROUTES } from "./routes/routes.ts";

/** Not by `scrollIntoView`, which also moves the place where the Tab key starts. */
function revealCurrent(nav: HTMLElement): void {
  const link = nav.querySelector("[aria-current]")?.getBoundingClientRect();
  const { top, bottom } = nav.getBoundingClientRect();
  if (link) nav.scrollBy(0, Math.max(0, link.bottom - bottom) + Math.min(0, link.top - top));
}

export function Sidebar(): ReactNode {
  const { can } = useSession();
  // Only a phone folds the navigation away.
  const [unfolded, setUnfolded] = useState(false);
  const nav = useRef<HTMLElement>(null);
  const { pathname } = useLocation();
  useEffect(() => {
    if (nav.current) revealCurrent(nav.current);
  }, [pathname]);
  const links = ROUTES.flatMap(({ path, needs, nav }) => (nav && can(needs) ? [{ path, ...nav }] : []));
  const groups = NAV_GROUPS.filter((group) => links.some((link) => link.group === group));
  return (
    <div className="sidebar">
      <Brand size={24} />
      <Button
        className="button menu-button"
        icon={Menu}
        aria-expanded={unfolded}
        onClick={() => setUnfolded(!unfolded)}
      >
        Menu <FiringCount />
      </Button>
      <nav ref={nav} aria-label="Main">
        {groups.map((group) => (
          <div key={group}>
            <div className="nav-group">{group}</div>
            {links
              .filter((link) => link.group === group)
              .map(({ path, label, icon: Icon, count: Count }) => (
                <NavLink key={path} to={path} end={path === "/"} onClick={() => setUnfolded(false)}>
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
