import type { LucideIcon } from "lucide-react";
import type { ComponentType } from "react";
import type { Permission } from "../../../shared/contracts/access.ts";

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
