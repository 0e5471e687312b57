import {
  Activity,
  Bell,
  Blocks,
  Boxes,
  Building2,
  ChartColumn,
  ChartGantt,
  FileText,
  Gauge,
  History,
  KeyRound,
  LayoutDashboard,
  Laptop,
  ListChecks,
  LockKeyhole,
  LogIn,
  Map as MapIcon,
  Network,
  Puzzle,
  Radar,
  RadioTower,
  Router,
  ScrollText,
  Send,
  Server,
  Shuffle,
  SquareTerminal,
  Telescope,
  Users,
  Waypoints,
  Wrench,
  type LucideIcon,
} from "lucide-react";
import { lazy, type ComponentType } from "react";
import type { Permission } from "../../shared/contracts/access.ts";
import { FiringCount } from "./firing-count.tsx";
import { StagedCount, WaitingCount } from "./waiting-count.tsx";

export const NAV_GROUPS = ["Monitor", "Network", "Analyse", "Configure", "Access"] as const;

export type PageRoute = Readonly<{
  path: string;
  needs: Permission;
  page: ComponentType;
  /** Unset for a page that is reached only from another. */
  nav?: Readonly<{
    group: (typeof NAV_GROUPS)[number];
    label: string;
    icon: LucideIcon;
    count?: ComponentType;
  }>;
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
    path: "/alerts",
    needs: "alerts:read",
    page: lazy(() => import("../pages/alerts/alerts-page.tsx")),
    nav: { group: "Monitor", label: "Alerts", icon: Bell, count: FiringCount },
  },
  {
    path: "/alerts/:id",
    needs: "alerts:read",
    page: lazy(() => import("../pages/alerts/alert-page.tsx")),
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
    path: "/devices",
    needs: "devices:read",
    page: lazy(() => import("../pages/devices/devices-page.tsx")),
    nav: { group: "Network", label: "Devices", icon: Server },
  },
  {
    path: "/devices/:uid",
    needs: "devices:read",
    page: lazy(() => import("../pages/devices/device-page.tsx")),
  },
  {
    path: "/devices/:uid/terminal",
    needs: "ssh:open",
    page: lazy(() => import("../pages/terminal/terminal-page.tsx")),
  },
  {
    path: "/map",
    needs: "devices:read",
    page: lazy(() => import("../pages/map/map-page.tsx")),
    nav: { group: "Network", label: "Map", icon: MapIcon },
  },
  {
    path: "/endpoints",
    needs: "devices:read",
    page: lazy(() => import("../pages/endpoints/endpoints-page.tsx")),
    nav: { group: "Network", label: "Endpoints", icon: Laptop },
  },
  {
    path: "/endpoints/:mac",
    needs: "devices:read",
    page: lazy(() => import("../pages/endpoints/endpoint-page.tsx")),
  },
  {
    path: "/virtualization",
    needs: "devices:read",
    page: lazy(() => import("../pages/virtualization/virtualization-page.tsx")),
    nav: { group: "Network", label: "Virtualization", icon: Boxes },
  },
  {
    path: "/virtualization/hosts/:id",
    needs: "devices:read",
    page: lazy(() => import("../pages/virtualization/host-page.tsx")),
  },
  {
    path: "/virtualization/guests/:id",
    needs: "devices:read",
    page: lazy(() => import("../pages/virtualization/guest-page.tsx")),
  },
  {
    path: "/discovery",
    needs: "discovery:read",
    page: lazy(() => import("../pages/discovery/discovery-page.tsx")),
    nav: { group: "Network", label: "Discovery", icon: Radar, count: WaitingCount },
  },
  {
    path: "/discovery/ranges/:name",
    needs: "discovery:read",
    page: lazy(() => import("../pages/discovery/range-page.tsx")),
  },
  {
    path: "/discovery/profiles",
    needs: "discovery:read",
    page: lazy(() => import("../pages/profiles/profiles-page.tsx")),
  },
  {
    path: "/exporters",
    needs: "agents:read",
    page: lazy(() => import("../pages/exporters/exporters-page.tsx")),
    nav: { group: "Network", label: "Exporters", icon: Router },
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
    path: "/dashboard",
    needs: "queries:read",
    page: lazy(() => import("../pages/dashboard/dashboard-page.tsx")),
    nav: { group: "Analyse", label: "Dashboard", icon: ChartColumn },
  },
  {
    path: "/explore",
    needs: "queries:read",
    page: lazy(() => import("../pages/explore/explore-page.tsx")),
    nav: { group: "Analyse", label: "Explore", icon: Telescope },
  },
  {
    path: "/flows",
    needs: "flows:read",
    page: lazy(() => import("../pages/flows/flows-page.tsx")),
    nav: { group: "Analyse", label: "Flows", icon: Shuffle },
  },
  {
    path: "/logs",
    needs: "logs:read",
    page: lazy(() => import("../pages/logs/logs-page.tsx")),
    nav: { group: "Analyse", label: "Logs", icon: FileText },
  },
  {
    path: "/logs/rules",
    needs: "logs:read",
    page: lazy(() => import("../pages/logs/rules-page.tsx")),
  },
  {
    path: "/logs/bmp",
    needs: "logs:read",
    page: lazy(() => import("../pages/logs/bmp-page.tsx")),
  },
  {
    path: "/traces",
    needs: "logs:read",
    page: lazy(() => import("../pages/traces/traces-page.tsx")),
    nav: { group: "Analyse", label: "Traces", icon: ChartGantt },
  },
  {
    path: "/traces/:id",
    needs: "logs:read",
    page: lazy(() => import("../pages/traces/trace-page.tsx")),
  },
  {
    path: "/events",
    needs: "events:read",
    page: lazy(() => import("../pages/events/events-page.tsx")),
    nav: { group: "Analyse", label: "Events", icon: History },
  },
  {
    path: "/rules",
    needs: "alerts:read",
    page: lazy(() => import("../pages/rules/rules-page.tsx")),
    nav: { group: "Configure", label: "Alert rules", icon: ListChecks },
  },
  {
    path: "/channels",
    needs: "channels:read",
    page: lazy(() => import("../pages/channels/channels-page.tsx")),
    nav: { group: "Configure", label: "Channels", icon: Send },
  },
  {
    path: "/maintenance",
    needs: "alerts:read",
    page: lazy(() => import("../pages/maintenance/maintenance-page.tsx")),
    nav: { group: "Configure", label: "Maintenance", icon: Wrench },
  },
  {
    path: "/plugins",
    needs: "plugins:read",
    page: lazy(() => import("../pages/plugins/plugins-page.tsx")),
    nav: { group: "Configure", label: "Plugins", icon: Puzzle, count: StagedCount },
  },
  {
    path: "/plugins/:name",
    needs: "plugins:read",
    page: lazy(() => import("../pages/plugins/plugin-page.tsx")),
  },
  {
    path: "/plugins/:name/versions/:version",
    needs: "plugins:read",
    page: lazy(() => import("../pages/plugins/review-page.tsx")),
  },
  {
    path: "/integrations",
    needs: "integrations:read",
    page: lazy(() => import("../pages/integrations/integrations-page.tsx")),
    nav: { group: "Configure", label: "Integrations", icon: Blocks },
  },
  {
    path: "/integrations/:name",
    needs: "integrations:read",
    page: lazy(() => import("../pages/integrations/integration-page.tsx")),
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
    path: "/credentials/rules",
    needs: "credentials:read",
    page: lazy(() => import("../pages/credential-rules/rules-page.tsx")),
  },
  {
    path: "/tenants",
    needs: "tenants:read",
    page: lazy(() => import("../pages/access/tenants-page.tsx")),
    nav: { group: "Access", label: "Tenants", icon: Building2 },
  },
  {
    path: "/quotas",
    needs: "quotas:read",
    page: lazy(() => import("../pages/access/quotas-page.tsx")),
    nav: { group: "Access", label: "Quotas", icon: Gauge },
  },
  {
    path: "/users",
    needs: "users:read",
    page: lazy(() => import("../pages/access/users-page.tsx")),
    nav: { group: "Access", label: "Users", icon: Users },
  },
  {
    path: "/sign-in-settings",
    needs: "users:read",
    page: lazy(() => import("../pages/access/sign-in-page.tsx")),
    nav: { group: "Access", label: "Sign-in", icon: LogIn },
  },
  {
    path: "/account",
    // Every role has this.
    needs: "checks:read",
    page: lazy(() => import("../pages/account/account-page.tsx")),
  },
  {
    path: "/keys",
    needs: "keys:read",
    page: lazy(() => import("../pages/access/keys-page.tsx")),
    nav: { group: "Access", label: "API keys", icon: KeyRound },
  },
  {
    path: "/remote-access",
    needs: "remote_access:read",
    page: lazy(() => import("../pages/remote-access/sessions-page.tsx")),
    nav: { group: "Access", label: "Remote access", icon: SquareTerminal },
  },
  {
    path: "/remote-access/policies",
    needs: "remote_access:read",
    page: lazy(() => import("../pages/remote-access/policies-page.tsx")),
  },
  {
    path: "/remote-access/host-keys",
    needs: "remote_access:read",
    page: lazy(() => import("../pages/remote-access/host-keys-page.tsx")),
  },
  {
    path: "/remote-access/ca",
    needs: "remote_access:read",
    page: lazy(() => import("../pages/remote-access/ca-page.tsx")),
  },
  {
    path: "/audit",
    needs: "audit:read",
    page: lazy(() => import("../pages/access/audit-page.tsx")),
    nav: { group: "Access", label: "Audit log", icon: ScrollText },
  },
];
