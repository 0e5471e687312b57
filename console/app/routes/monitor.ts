import { Activity, Bell, LayoutDashboard, RadioTower, Waypoints } from "lucide-react";
import { lazy } from "react";
import { FiringCount } from "../firing-count.tsx";
import type { PageRoute } from "./page-route.ts";

export const MONITOR_ROUTES: readonly PageRoute[] = [
  {
    path: "/",
    needs: "checks:read",
    page: lazy(() => import("../../pages/overview/overview-page.tsx")),
    nav: { group: "Monitor", label: "Overview", icon: LayoutDashboard },
  },
  {
    path: "/alerts",
    needs: "alerts:read",
    page: lazy(() => import("../../pages/alerts/alerts-page.tsx")),
    nav: { group: "Monitor", label: "Alerts", icon: Bell, count: FiringCount },
  },
  {
    path: "/alerts/:id",
    needs: "alerts:read",
    page: lazy(() => import("../../pages/alerts/alert-page.tsx")),
  },
  {
    path: "/checks",
    needs: "checks:read",
    page: lazy(() => import("../../pages/checks/checks-page.tsx")),
    nav: { group: "Monitor", label: "Checks", icon: Activity },
  },
  {
    path: "/checks/:name",
    needs: "checks:read",
    page: lazy(() => import("../../pages/checks/check-page.tsx")),
  },
  {
    path: "/agents",
    needs: "agents:read",
    page: lazy(() => import("../../pages/agents/agents-page.tsx")),
    nav: { group: "Monitor", label: "Agents", icon: RadioTower },
  },
  {
    path: "/graph",
    needs: "cluster:read",
    page: lazy(() => import("../../pages/graph/graph-page.tsx")),
    nav: { group: "Monitor", label: "Service graph", icon: Waypoints },
  },
];
