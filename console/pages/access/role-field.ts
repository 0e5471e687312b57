import { ROLES, isAtLeast, type Role } from "../../../shared/contracts/access.ts";
import type { Field } from "../../kit/form/values.ts";

const ROLE_HINTS: Readonly<Record<Role, string>> = {
  viewer: "Reads checks, results and agents",
  operator: "Also creates, changes and runs checks",
  admin: "Also manages agents, credentials, users and keys",
  super_admin: "Does everything, in every tenant",
};

/** Nobody can hand out a role above their own. */
export function roleField(own: Role, chosen: string): Field {
  const options = ROLES.filter((role) => isAtLeast(own, role));
  const role = options.find((each) => each === chosen);
  return { path: "role", label: "Role", kind: "select", options, hint: role && ROLE_HINTS[role] };
}
