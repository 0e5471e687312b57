import { Fingerprint, ShieldCheck, SquareTerminal, Stamp } from "lucide-react";
import type { ReactNode } from "react";
import { useLocation } from "react-router";
import type { LoginMethod } from "../../../shared/contracts/ssh-target.ts";
import { ORDINARY_REASONS, type CloseReason } from "../../../shared/contracts/terminal-wire.ts";
import type { Tone } from "../../kit/badge.tsx";
import { capitalised } from "../../kit/format.ts";
import { LinkButton } from "../../kit/link-button.tsx";

export const METHOD_LABELS: Readonly<Record<LoginMethod, string>> = {
  certificate: "A certificate",
  password: "A typed password",
  key: "A typed key",
  stored: "A stored credential",
};

export function reasonLabel(reason: CloseReason): string {
  return capitalised(reason.replaceAll("_", " "));
}

export function reasonTone(reason: CloseReason): Tone {
  return ORDINARY_REASONS.includes(reason) ? "neutral" : "critical";
}

const PAGES = [
  { to: "/remote-access", label: "Sessions", icon: SquareTerminal },
  { to: "/remote-access/policies", label: "Policies", icon: ShieldCheck },
  { to: "/remote-access/host-keys", label: "Host keys", icon: Fingerprint },
  { to: "/remote-access/ca", label: "CA", icon: Stamp },
];

export function OtherPages(): ReactNode {
  const { pathname } = useLocation();
  return PAGES.filter(({ to }) => to !== pathname).map(({ to, label, icon }) => (
    <LinkButton key={to} to={to} icon={icon}>
      {label}
    </LinkButton>
  ));
}
