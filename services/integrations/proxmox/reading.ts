import type { Reading } from "../virtualization/picture.ts";
import { readCeph } from "./ceph.ts";
import { readGuests } from "./guests.ts";
import { readHosts } from "./hosts.ts";
import type { Occasion } from "./occasion.ts";
import { readStorage } from "./storage.ts";

/** Adds to a survey what each node and guest tells of itself. A call that fails costs only its own part. */
export async function readCluster(occasion: Occasion): Promise<Reading> {
  const { api, survey } = occasion;
  if (survey.is_quorate === false) api.note("the node that answered has no quorum, so nothing is removed");
  const hosts = await readHosts(occasion);
  const ceph = await readCeph(occasion);
  const storage = await readStorage(occasion);
  const guest = await readGuests(occasion);
  return {
    at: survey.at,
    likeness: survey.likeness,
    cluster: { version: survey.version, is_quorate: survey.is_quorate, ...ceph.cluster },
    ...hosts,
    guest,
    storage,
    osd: ceph.osd,
    pool: {
      found: [...hosts.pool.found, ...ceph.pool.found],
      isGone: (row) => (row.type === "zfs" ? hosts.pool : ceph.pool).isGone(row),
    },
    problems: api.problems,
  };
}
