import { ACCESS_ROUTES } from "./access.ts";
import { ANALYSE_ROUTES } from "./analyse.ts";
import { CONFIGURE_ROUTES } from "./configure.ts";
import { MONITOR_ROUTES } from "./monitor.ts";
import { NETWORK_ROUTES } from "./network.ts";
import type { PageRoute } from "./page-route.ts";

/** Every page. The router and the navigation both come from this, and each page loads when first shown. */
export const ROUTES: readonly PageRoute[] = [
  ...MONITOR_ROUTES,
  ...NETWORK_ROUTES,
  ...ANALYSE_ROUTES,
  ...CONFIGURE_ROUTES,
  ...ACCESS_ROUTES,
];
