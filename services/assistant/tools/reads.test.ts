import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { authorize } from "../../../shared/cluster/call.ts";
import type { Origin, Rpc } from "../../../shared/cluster/rpc.ts";
import { PERMISSIONS, systemPrincipal } from "../../../shared/contracts/access.ts";
import { ROUTED_ACTIONS } from "../../../shared/contracts/catalogue.ts";
import { runQuery, runQueryFor } from "../../../shared/contracts/query.ts";
import { PACKAGE_ROOT } from "../../../shared/package-root.ts";
import { READS, readOnly } from "./reads.ts";

const FOLDER = join(PACKAGE_ROOT, "services/assistant/tools");

function asSuperAdmin() {
  const origins: Origin[] = [];
  const rpc = (async (_, __, options) => void origins.push(options!.origin!)) as Rpc;
  return { origins, read: readOnly(rpc, { principal: systemPrincipal("acme"), session_id: "one" }) };
}

test("tools reach only these actions, whose handlers write nothing", () => {
  // Some others change state without an audit entry, as a scrape does. Read a handler before you add it here.
  expect(READS.map(({ name }) => name).sort()).toEqual([
    "alert-evaluator.getAlert",
    "inventory.getDevice",
    "inventory.getEndpoint",
    "inventory.getEndpointTimeline",
    "query.getCatalogue",
    "query.getTopology",
    "query.run",
  ]);
});

test.each([...READS])("$name is a route that checks its caller and cannot open a write", (contract) => {
  expect(contract.audit).toBeUndefined();
  expect(contract.access).toMatch(/:read$|^signed_in$/);
  expect(contract.route?.method).toBe(contract === runQuery ? "POST" : "GET");
});

test("any other action is refused before it is sent, even under the name of one that reads", async () => {
  const { origins, read } = asSuperAdmin();
  const others = ROUTED_ACTIONS.filter((contract) => !READS.includes(contract));
  for (const contract of [...others, runQueryFor, { ...runQuery }])
    await expect(read(contract, {})).rejects.toThrow(`a tool may not call ${contract.name}`);
  expect(origins).toEqual([]);
});

test("a call goes out in the caller's tenant, without a session or any permission but to read", async () => {
  const { origins, read } = asSuperAdmin();
  await read(runQuery, { query: "in:devices" });
  const [{ principal, session_id }] = origins as [Origin];
  expect([principal?.tenant, session_id]).toEqual(["acme", undefined]);
  for (const permission of PERMISSIONS.filter((each) => !each.endsWith(":read")))
    expect(() => authorize(permission, principal)).toThrow(permission);
  expect(() => authorize("audit:read", principal)).not.toThrow();
});

test("no tool imports a way round its reader", () => {
  const harmless =
    /^(zod|\.\/[\w-]+\.ts|(\.\.\/){3}shared\/(collections|(srql|text)\/[\w-]+|contracts\/(?!http-client)[\w-]+)\.ts)$/;
  const reaching = readdirSync(FOLDER, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts") && !name.endsWith(".test.ts"))
    .filter((name) => {
      const source = readFileSync(join(FOLDER, name), "utf8");
      const imports = [...source.matchAll(/(?:from|import) "(.+)";$/gm)].map(([, path]) => path!);
      return (
        !imports.every((path) => harmless.test(path)) ||
        /\b(import\(|fetch\(|process\.|globalThis)/.test(source)
      );
    });
  // They hand the bus to `readOnly`, and to nothing else.
  expect(reaching.sort()).toEqual(["handlers.ts", "reads.ts", "toolbox.ts"]);
});
