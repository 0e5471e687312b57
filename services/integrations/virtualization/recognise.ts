import type { Found, Likeness, Row } from "./picture.ts";

/** Every installer proposes the same names, so a host's name counts only with its address or its cluster's fingerprint. */
export function isSameCluster(known: Likeness, read: Likeness): boolean {
  // A host that has left its cluster keeps the fingerprint.
  if (read.is_standalone && !known.is_standalone && known.hosts.length > 1) return false;
  const areNamed = !known.is_standalone && !read.is_standalone && read.name !== undefined;
  const isKin = known.fingerprint !== undefined && known.fingerprint === read.fingerprint;
  if (areNamed && !isKin && known.name !== read.name) return false;
  const isBlind = known.fingerprint === undefined || read.fingerprint === undefined;
  return known.hosts.some((one) =>
    read.hosts.some((other) => {
      if (one.name !== other.name) return false;
      if (isKin) return true;
      return one.ip && other.ip ? one.ip === other.ip : isBlind;
    }),
  );
}

/** Whether another guest has been given this one's number. */
export function isSuccessor(known: Row<"guest">, found: Found<"guest">): boolean {
  if (known.type !== found.type) return true;
  if (known.uuid && found.uuid) return known.uuid !== found.uuid;
  const macs = found.macs ?? [];
  return macs.length > 0 && known.macs.length > 0 && !macs.some((mac) => known.macs.includes(mac));
}
