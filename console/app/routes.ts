import {
  Activity,
  Building2,
  KeyRound,
  LayoutDashboard,
  LockKeyhole,
  Network,
  RadioTower,
  ScrollText,
  Users,
  Waypoints,
  type LucideIcon,
} from "lucide-react";
import { lazy, type ComponentType } from "react";
import type { Permission } from "../../shared/contracts/access.ts";

export const NAV_GROUPS = ["Monitor", "Configure", "Access"] as const;

export type PageRoute = Readonly<{
  path: string;
  needs: Permission;
  page: ComponentType;
  /** Unset for a page that is reached only from another. */
  nav?: Readonly<{ group: (typeof NAV_GROUPS)[number]; label: string; icon: LucideIcon }>;
}>;

/** Every page. The router and the navigation both come from this, and each page loads when first shown. */
export const ROUTES: readonly PageRoute[] = [
  {
    path: "/",
    needs: "checks:read",
    page: lazy(() => import("../pages/overview/overview-page.tsx")),
    nav: { group: "Monitor", label: "Overview", icon: LayoutDashboard },
  },
  {
    path: "/checks",
    needs: "checks:read",
    page: lazy(() => import("../pages/checks/checks-page.tsx")),
    nav: { group: "Monitor", label: "Checks", icon: Activity },
  },
  {
    path: "/checks/:name",
    needs: "checks:read",
    page: lazy(() => import("../pages/checks/check-page.tsx")),
  },
  {
    path: "/agents",
    needs: "agents:read",
    page: lazy(() => import("../pages/agents/agents-page.tsx")),
    nav: { group: "Monitor", label: "Agents", icon: RadioTower },
  },
  {
    path: "/graph",
    needs: "cluster:read",
    page: lazy(() => import("../pages/graph/graph-page.tsx")),
    nav: { group: "Monitor", label: "Service graph", icon: Waypoints },
  },
  {
    path: "/partitions",
    needs: "partitions:read",
    page: lazy(() => import("../pages/partitions/partitions-page.tsx")),
    nav: { group: "Configure", label: "Partitions", icon: Network },
  },
  {
    path: "/credentials",
    needs: "credentials:read",
    page: lazy(() => import("../pages/credentials/credentials-page.tsx")),
    nav: { group: "Configure", label: "Credentials", icon: LockKeyhole },
  },
  {
    path: "/tenants",
    needs: "tenants:read",
    page: lazy(() => import("../pages/access/tenants-page.tsx")),
    nav: { group: "Access", label: "Tenants", icon: Building2 },
  },
  {
    path: "/users",
    needs: "users:read",
    page: lazy(() => import("../pages/access/users-page.tsx")),
    nav: { group: "Access", label: "Users", icon: Users },
  },
  {
    path: "/keys",
    needs: "keys:read",
    page: lazy(() => import("../pages/access/keys-page.tsx")),
    nav: { group: "Access", label: "API keys", icon: KeyRound },
  },
  {
    path: "/audit",
    needs: "audit:read",
    page: lazy(() => import("../pages/access/audit-page.tsx")),
    nav: { group: "Access", label: "Audit log", icon: ScrollText },
  },
];
