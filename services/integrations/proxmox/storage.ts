import type { Found, Listing } from "../virtualization/picture.ts";
import { mapCalls } from "./batches.ts";
import { onlineNodes, type Occasion } from "./occasion.ts";
import type { StorageEntry } from "./survey.ts";
import { spaceOf } from "./usage.ts";

function keyOf({ shared, node, storage }: StorageEntry): string {
  return shared ? storage : `${node}/${storage}`;
}

/** PVE lists shared storage once for each node. */
function storageOf(
  first: StorageEntry,
  entries: readonly StorageEntry[],
  online: readonly string[],
): Found<"storage"> {
  const asked = entries.filter(({ node }) => online.includes(node));
  const working = asked.filter(({ status }) => status === "available");
  const partly = working.length < asked.length ? "degraded" : "available";
  const failing = asked.length > 0 ? "unavailable" : "unknown";
  return {
    key: keyOf(first),
    name: first.storage,
    host: first.shared ? null : first.node,
    type: first.plugintype,
    is_shared: first.shared ?? false,
    status: working.length > 0 ? partly : failing,
    content: first.content.toSorted(),
    hosts: entries.map(({ node }) => node).sort(),
    ...spaceOf(working[0]?.disk, working[0]?.maxdisk),
  };
}

export async function readStorage({ api, survey, known }: Occasion): Promise<Listing<"storage">> {
  if (api.has(["Datastore.Audit", "/storage/*"]) === false) api.lacks(["Datastore.Audit", "/storage"]);
  const online = onlineNodes(survey);
  const found = [...Map.groupBy(survey.storage, keyOf).values()].flatMap((entries) =>
    entries[0] ? storageOf(entries[0], entries, online) : [],
  );

  const visible = new Set(found.map(({ name }) => name));
  const missing = new Set(known?.storage.map(({ name }) => name)).difference(visible);
  await mapCalls([...missing], async (name) => {
    if (await api.wouldList(["Datastore.Audit", `/storage/${name}`])) visible.add(name);
  });
  return { found, isGone: ({ name }) => survey.isCurrent && visible.has(name) };
}
