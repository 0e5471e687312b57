import type { LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";

type Props = ComponentProps<"button"> &
  Readonly<{
    icon?: LucideIcon;
    variant?: "primary" | "danger" | "plain";
    /** Ignores presses but keeps the keyboard's focus, which `disabled` would drop. */
    inactive?: boolean;
  }>;

export function Button({
  icon: Icon,
  variant = "plain",
  inactive,
  onClick,
  children,
  ...rest
}: Props): ReactNode {
  return (
    <button
      type="button"
      className={`button ${variant}`}
      aria-disabled={inactive}
      onClick={inactive ? (event) => event.preventDefault() : onClick}
      {...rest}
    >
      {Icon && <Icon size={15} aria-hidden />}
      {children}
    </button>
  );
}

export function IconButton({
  label,
  ...rest
}: Props & Readonly<{ icon: LucideIcon; label: string }>): ReactNode {
  return <Button className="button icon" aria-label={label} title={label} {...rest} />;
}
