import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Check } from "../../../shared/contracts/checks.ts";
import { Stacked } from "../../kit/table.tsx";

export function checkPath(name: string): string {
  return `/checks/${encodeURIComponent(name)}`;
}

export function CheckLink({ check }: Readonly<{ check: Check }>): ReactNode {
  return (
    <Stacked note={`${check.type.toUpperCase()} · ${check.target}`}>
      <Link to={checkPath(check.name)}>{check.name}</Link>
    </Stacked>
  );
}
