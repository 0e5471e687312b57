import { PICK_PARAM, writePick } from "./picks.ts";

/** A page with these values in its address. */
export function pathWith(path: string, values: Readonly<Record<string, string>>): string {
  return `${path}?${new URLSearchParams(values).toString()}`;
}

export function alertPath(id: string): string {
  return `/alerts/${encodeURIComponent(id)}`;
}

export function checkPath(name: string): string {
  return `/checks/${encodeURIComponent(name)}`;
}

export function conversationPath(id: string): string {
  return pathWith("/assistant", { conversation: id });
}

export function devicePath(uid: string): string {
  return `/devices/${encodeURIComponent(uid)}`;
}

export function hostPath(id: string): string {
  return `/virtualization/hosts/${encodeURIComponent(id)}`;
}

export function guestPath(id: string): string {
  return `/virtualization/guests/${encodeURIComponent(id)}`;
}

export function pluginPath(name: string): string {
  return `/plugins/${encodeURIComponent(name)}`;
}

export function versionPath(plugin: string, version: string): string {
  return `${pluginPath(plugin)}/versions/${encodeURIComponent(version)}`;
}

export function rulePath(name: string): string {
  return pathWith("/rules", { search: name });
}

export function explorePath(query: string): string {
  return pathWith("/explore", { q: query });
}

export function interfacePath(deviceUid: string, name: string): string {
  return pathWith(devicePath(deviceUid), { interface: name });
}

/** A MAC that is in several partitions needs one. */
export function endpointPath(mac: string, partition?: string | null): string {
  return partition ? pathWith(`/endpoints/${mac}`, { partition }) : `/endpoints/${mac}`;
}

export function rangePath(name: string): string {
  return `/discovery/ranges/${encodeURIComponent(name)}`;
}

export function integrationPath(name: string): string {
  return `/integrations/${encodeURIComponent(name)}`;
}

export function reportRunPath(id: string): string {
  return `/reports/runs/${encodeURIComponent(id)}`;
}

export function tracePath(id: string): string {
  return `/traces/${encodeURIComponent(id)}`;
}

/** The flows or logs that have this value. */
export function pickedPath(
  page: "/flows" | "/logs" | "/logs/bmp" | "/traces",
  field: string,
  value: string,
): string {
  return pathWith(page, { [PICK_PARAM]: writePick({ field, value }) });
}
