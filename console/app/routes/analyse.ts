import {
  ChartColumn,
  ChartGantt,
  FileChartColumn,
  FileText,
  History,
  MessagesSquare,
  Shuffle,
  Telescope,
} from "lucide-react";
import { lazy } from "react";
import type { PageRoute } from "./page-route.ts";

export const ANALYSE_ROUTES: readonly PageRoute[] = [
  {
    path: "/dashboard",
    needs: "queries:read",
    page: lazy(() => import("../../pages/dashboard/dashboard-page.tsx")),
    nav: { group: "Analyse", label: "Dashboard", icon: ChartColumn },
  },
  {
    path: "/explore",
    needs: "queries:read",
    page: lazy(() => import("../../pages/explore/explore-page.tsx")),
    nav: { group: "Analyse", label: "Explore", icon: Telescope },
  },
  {
    path: "/reports",
    needs: "reports:read",
    page: lazy(() => import("../../pages/reports/reports-page.tsx")),
    nav: { group: "Analyse", label: "Reports", icon: FileChartColumn },
  },
  {
    path: "/reports/runs/:id",
    needs: "reports:read",
    page: lazy(() => import("../../pages/reports/run-page.tsx")),
  },
  {
    path: "/assistant",
    needs: "assistant:ask",
    page: lazy(() => import("../../pages/assistant/chat-page.tsx")),
    nav: { group: "Analyse", label: "Assistant", icon: MessagesSquare },
  },
  {
    path: "/assistant/requests",
    needs: "assistant:read",
    page: lazy(() => import("../../pages/assistant/requests-page.tsx")),
  },
  {
    path: "/assistant/settings",
    needs: "assistant:read",
    page: lazy(() => import("../../pages/assistant/settings-page.tsx")),
  },
  {
    path: "/flows",
    needs: "flows:read",
    page: lazy(() => import("../../pages/flows/flows-page.tsx")),
    nav: { group: "Analyse", label: "Flows", icon: Shuffle },
  },
  {
    path: "/logs",
    needs: "logs:read",
    page: lazy(() => import("../../pages/logs/logs-page.tsx")),
    nav: { group: "Analyse", label: "Logs", icon: FileText },
  },
  {
    path: "/logs/rules",
    needs: "logs:read",
    page: lazy(() => import("../../pages/logs/rules-page.tsx")),
  },
  {
    path: "/logs/bmp",
    needs: "logs:read",
    page: lazy(() => import("../../pages/logs/bmp-page.tsx")),
  },
  {
    path: "/traces",
    needs: "logs:read",
    page: lazy(() => import("../../pages/traces/traces-page.tsx")),
    nav: { group: "Analyse", label: "Traces", icon: ChartGantt },
  },
  {
    path: "/traces/:id",
    needs: "logs:read",
    page: lazy(() => import("../../pages/traces/trace-page.tsx")),
  },
  {
    path: "/events",
    needs: "events:read",
    page: lazy(() => import("../../pages/events/events-page.tsx")),
    nav: { group: "Analyse", label: "Events", icon: History },
  },
];
