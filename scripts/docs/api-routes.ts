import { z } from "zod";
import { DOCUMENTED_ACTIONS } from "../../services/api/openapi.ts";
import { PERMISSIONS, ROLES, lowestRoleWith } from "../../shared/contracts/access.ts";
import { pathFields, type Access, type Action, type Route } from "../../shared/contracts/action.ts";
import { TOPICS } from "../../shared/contracts/live.ts";
import { code, table, unpadded } from "./markdown.ts";

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];
const WITHOUT_PERMISSION: Partial<Record<Access, string>> = {
  public: "none",
  signed_in: "any caller",
  identified: "any caller",
};

function fieldsOf({ input }: Action, route: Route): string {
  const {
    properties = {},
    required = [],
    oneOf,
  } = z.toJSONSchema(input, { io: "input", unrepresentable: "any" });
  if (oneOf) return "By its `type`";
  return Object.keys(properties)
    .filter((name) => name !== route.body && !pathFields(route).includes(name))
    .map((name) => (required.includes(name) ? `**${code([name])}**` : code([name])))
    .join(", ");
}

function rowOf(contract: Action, route: Route): string[] {
  return [
    code([`${route.method} ${route.path}`]),
    WITHOUT_PERMISSION[contract.access] ?? code([contract.access]),
    contract.summary + (route.status === undefined ? "" : ` (${route.status})`),
    fieldsOf(contract, route),
  ];
}

function inOrder({ route: one }: { route: Route }, { route: other }: { route: Route }): number {
  if (one.path === other.path) return METHODS.indexOf(one.method) - METHODS.indexOf(other.method);
  return one.path < other.path ? -1 : 1;
}

export function apiRoutes(): string[] {
  const routes = DOCUMENTED_ACTIONS.flatMap((contract) =>
    contract.route ? { contract, route: contract.route } : [],
  );
  const roles = ROLES.map((role) => [
    code([role]),
    code(PERMISSIONS.filter((each) => lowestRoleWith(each) === role)),
  ]);
  return [
    "[HTTP API](api.md) has the conventions, and `GET /api/openapi.json` each field's type and each answer. Fields in bold are required. Success is 200 unless a status is given.",
    "## Routes",
    unpadded(
      table(
        ["Route", "Permission", "Does", "Fields"],
        routes.sort(inOrder).map(({ contract, route }) => rowOf(contract, route)),
      ),
    ),
    "## Permissions",
    unpadded(table(["Role", "Has, besides those of the roles before it"], roles)),
    "## Topics of the live stream",
    code(TOPICS.toSorted(), ",\n"),
  ];
}
