import type { ReactNode } from "react";

export function Brand({ size }: Readonly<{ size: number }>): ReactNode {
  return (
    <div className="brand">
      <img src="/rookery.svg" alt="" width={size} height={size} />
      <span>Rookery</span>
    </div>
  );
}
