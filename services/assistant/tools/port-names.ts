export type PortNames = Readonly<{
  interface_uid: string;
  if_name: string | null;
  if_descr: string | null;
  if_alias: string | null;
}>;

/** `Gi 1/0/7` is `gi` and `1/0/7`. */
function splitPortName(name: string): { kind: string; place: string } {
  const plain = name.toLowerCase().replaceAll(" ", "");
  const at = plain.search(/\d/);
  return at < 0
    ? { kind: plain, place: "" }
    : { kind: plain.slice(0, at).replace(/-$/, ""), place: plain.slice(at) };
}

export function spellingsOf({ interface_uid, if_name, if_descr }: PortNames): string[] {
  return [...new Set([interface_uid, if_name, if_descr])].filter((name): name is string => Boolean(name));
}

/** The ports that a person could mean, by the best way of naming one that fits any. */
export function portsCalled<Port extends PortNames>(typed: string, ports: readonly Port[]): Port[] {
  const lower = typed.toLowerCase();
  const wanted = splitPortName(lower.replace(/^port +/, ""));
  const isAbbreviation = (name: string): boolean => {
    const { kind, place } = splitPortName(name);
    const isOfKind = kind.startsWith(wanted.kind) || (kind !== "" && wanted.kind.startsWith(kind));
    return place !== "" && place === wanted.place && isOfKind;
  };
  const ways: ((port: Port) => boolean)[] = [
    (port) => port.interface_uid === typed,
    (port) => spellingsOf(port).some((name) => name.toLowerCase() === lower),
    (port) => spellingsOf(port).some(isAbbreviation),
    (port) => port.if_alias?.toLowerCase() === lower,
    (port) => wanted.kind === "" && port.interface_uid.endsWith(`/${wanted.place}`),
  ];
  return ways.map((fits) => ports.filter(fits)).find((found) => found.length > 0) ?? [];
}

/** Whether a text names this port, and not only one whose name is longer, as Gi1/0/10 is than Gi1/0/1. */
export function mentionsPort(text: string, name: string): boolean {
  return new RegExp(`(?<![a-z\\d])${RegExp.escape(name)}(?!/?\\d|[a-z])`, "i").test(text);
}
