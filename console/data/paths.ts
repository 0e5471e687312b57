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

export function devicePath(uid: string): string {
  return `/devices/${encodeURIComponent(uid)}`;
}

export function rulePath(name: string): string {
  return pathWith("/rules", { search: name });
}

export function explorePath(query: string): string {
  return pathWith("/explore", { q: query });
}
