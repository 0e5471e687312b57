import { Building2, Gauge, KeyRound, LogIn, ScrollText, SquareTerminal, Users } from "lucide-react";
import { lazy } from "react";
import type { PageRoute } from "./page-route.ts";

export const ACCESS_ROUTES: readonly PageRoute[] = [
  {
    path: "/tenants",
    needs: "tenants:read",
    page: lazy(() => import("../../pages/access/tenants-page.tsx")),
    nav: { group: "Access", label: "Tenants", icon: Building2 },
  },
  {
    path: "/quotas",
    needs: "quotas:read",
    page: lazy(() => import("../../pages/access/quotas-page.tsx")),
    nav: { group: "Access", label: "Quotas", icon: Gauge },
  },
  {
    path: "/users",
    needs: "users:read",
    page: lazy(() => import("../../pages/access/users-page.tsx")),
    nav: { group: "Access", label: "Users", icon: Users },
  },
  {
    path: "/sign-in-settings",
    needs: "users:read",
    page: lazy(() => import("../../pages/access/sign-in-page.tsx")),
    nav: { group: "Access", label: "Sign-in", icon: LogIn },
  },
  {
    path: "/account",
    // Every role has this.
    needs: "checks:read",
    page: lazy(() => import("../../pages/account/account-page.tsx")),
  },
  {
    path: "/keys",
    needs: "keys:read",
    page: lazy(() => import("../../pages/access/keys-page.tsx")),
    nav: { group: "Access", label: "API keys", icon: KeyRound },
  },
  {
    path: "/remote-access",
    needs: "remote_access:read",
    page: lazy(() => import("../../pages/remote-access/sessions-page.tsx")),
    nav: { group: "Access", label: "Remote access", icon: SquareTerminal },
  },
  {
    path: "/remote-access/policies",
    needs: "remote_access:read",
    page: lazy(() => import("../../pages/remote-access/policies-page.tsx")),
  },
  {
    path: "/remote-access/host-keys",
    needs: "remote_access:read",
    page: lazy(() => import("../../pages/remote-access/host-keys-page.tsx")),
  },
  {
    path: "/remote-access/ca",
    needs: "remote_access:read",
    page: lazy(() => import("../../pages/remote-access/ca-page.tsx")),
  },
  {
    path: "/audit",
    needs: "audit:read",
    page: lazy(() => import("../../pages/access/audit-page.tsx")),
    nav: { group: "Access", label: "Audit log", icon: ScrollText },
  },
];
