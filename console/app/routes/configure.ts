import { Blocks, ListChecks, LockKeyhole, Network, Puzzle, Send, Wrench } from "lucide-react";
import { lazy } from "react";
import { StagedCount } from "../waiting-count.tsx";
import type { PageRoute } from "./page-route.ts";

export const CONFIGURE_ROUTES: readonly PageRoute[] = [
  {
    path: "/rules",
    needs: "alerts:read",
    page: lazy(() => import("../../pages/rules/rules-page.tsx")),
    nav: { group: "Configure", label: "Alert rules", icon: ListChecks },
  },
  {
    path: "/channels",
    needs: "channels:read",
    page: lazy(() => import("../../pages/channels/channels-page.tsx")),
    nav: { group: "Configure", label: "Channels", icon: Send },
  },
  {
    path: "/maintenance",
    needs: "alerts:read",
    page: lazy(() => import("../../pages/maintenance/maintenance-page.tsx")),
    nav: { group: "Configure", label: "Maintenance", icon: Wrench },
  },
  {
    path: "/plugins",
    needs: "plugins:read",
    page: lazy(() => import("../../pages/plugins/plugins-page.tsx")),
    nav: { group: "Configure", label: "Plugins", icon: Puzzle, count: StagedCount },
  },
  {
    path: "/plugins/:name",
    needs: "plugins:read",
    page: lazy(() => import("../../pages/plugins/plugin-page.tsx")),
  },
  {
    path: "/plugins/:name/versions/:version",
    needs: "plugins:read",
    page: lazy(() => import("../../pages/plugins/review-page.tsx")),
  },
  {
    path: "/integrations",
    needs: "integrations:read",
    page: lazy(() => import("../../pages/integrations/integrations-page.tsx")),
    nav: { group: "Configure", label: "Integrations", icon: Blocks },
  },
  {
    path: "/integrations/:name",
    needs: "integrations:read",
    page: lazy(() => import("../../pages/integrations/integration-page.tsx")),
  },
  {
    path: "/partitions",
    needs: "partitions:read",
    page: lazy(() => import("../../pages/partitions/partitions-page.tsx")),
    nav: { group: "Configure", label: "Partitions", icon: Network },
  },
  {
    path: "/credentials",
    needs: "credentials:read",
    page: lazy(() => import("../../pages/credentials/credentials-page.tsx")),
    nav: { group: "Configure", label: "Credentials", icon: LockKeyhole },
  },
  {
    path: "/credentials/rules",
    needs: "credentials:read",
    page: lazy(() => import("../../pages/credential-rules/rules-page.tsx")),
  },
];
