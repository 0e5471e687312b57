import { isDeepStrictEqual } from "node:util";
import type { Problem } from "../contracts/errors.ts";
import { validate } from "../contracts/validation.ts";
import { nameOf, type OwnedKind, type SpecStore, type StoredSpec } from "./store.ts";

export type Reviewed<Spec> =
  | Readonly<{ outcome: "invalid"; problems: Problem[] }>
  | Readonly<{ outcome: "created" | "updated" | "unchanged"; spec: Spec }>;

/** What writing one item would do. Every way of writing a kind goes through this. */
export function review<Spec extends object>(
  kind: OwnedKind<Spec>,
  store: SpecStore<Spec>,
  item: unknown,
  storedAs: (name: string) => StoredSpec | undefined,
): Reviewed<Spec> {
  const validated = validate<OwnedKind<Spec>["spec"]>(kind.spec, item);
  if (!validated.ok) return { outcome: "invalid", problems: validated.problems };

  const given = validated.value;
  const stored = storedAs(nameOf(kind, given));
  const { spec, problems } = store.review?.(given, stored) ?? { spec: given, problems: [] };
  if (problems.length > 0) return { outcome: "invalid", problems };
  if (!stored) return { outcome: "created", spec };
  return { outcome: isDeepStrictEqual(spec, stored) ? "unchanged" : "updated", spec };
}
