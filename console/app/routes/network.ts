import { Boxes, Laptop, Map as MapIcon, Radar, Router, Server } from "lucide-react";
import { lazy } from "react";
import { WaitingCount } from "../waiting-count.tsx";
import type { PageRoute } from "./page-route.ts";

export const NETWORK_ROUTES: readonly PageRoute[] = [
  {
    path: "/devices",
    needs: "devices:read",
    page: lazy(() => import("../../pages/devices/devices-page.tsx")),
    nav: { group: "Network", label: "Devices", icon: Server },
  },
  {
    path: "/devices/:uid",
    needs: "devices:read",
    page: lazy(() => import("../../pages/devices/device-page.tsx")),
  },
  {
    path: "/devices/:uid/terminal",
    needs: "ssh:open",
    page: lazy(() => import("../../pages/terminal/terminal-page.tsx")),
  },
  {
    path: "/map",
    needs: "devices:read",
    page: lazy(() => import("../../pages/map/map-page.tsx")),
    nav: { group: "Network", label: "Map", icon: MapIcon },
  },
  {
    path: "/endpoints",
    needs: "devices:read",
    page: lazy(() => import("../../pages/endpoints/endpoints-page.tsx")),
    nav: { group: "Network", label: "Endpoints", icon: Laptop },
  },
  {
    path: "/endpoints/:mac",
    needs: "devices:read",
    page: lazy(() => import("../../pages/endpoints/endpoint-page.tsx")),
  },
  {
    path: "/virtualization",
    needs: "devices:read",
    page: lazy(() => import("../../pages/virtualization/virtualization-page.tsx")),
    nav: { group: "Network", label: "Virtualization", icon: Boxes },
  },
  {
    path: "/virtualization/hosts/:id",
    needs: "devices:read",
    page: lazy(() => import("../../pages/virtualization/host-page.tsx")),
  },
  {
    path: "/virtualization/guests/:id",
    needs: "devices:read",
    page: lazy(() => import("../../pages/virtualization/guest-page.tsx")),
  },
  {
    path: "/discovery",
    needs: "discovery:read",
    page: lazy(() => import("../../pages/discovery/discovery-page.tsx")),
    nav: { group: "Network", label: "Discovery", icon: Radar, count: WaitingCount },
  },
  {
    path: "/discovery/ranges/:name",
    needs: "discovery:read",
    page: lazy(() => import("../../pages/discovery/range-page.tsx")),
  },
  {
    path: "/discovery/profiles",
    needs: "discovery:read",
    page: lazy(() => import("../../pages/profiles/profiles-page.tsx")),
  },
  {
    path: "/exporters",
    needs: "agents:read",
    page: lazy(() => import("../../pages/exporters/exporters-page.tsx")),
    nav: { group: "Network", label: "Exporters", icon: Router },
  },
];
