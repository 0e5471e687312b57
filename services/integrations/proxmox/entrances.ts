import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { joinHostPort } from "../../../shared/contracts/probes.ts";
import type { Site } from "../calls/site.ts";
import type { Run } from "../provider.ts";
import type { KnownHost } from "../virtualization/intake.ts";

/** A node that may be sent the token. One that a cluster merely names is none. */
export type Entrance = Readonly<{ label: string; site: Site; device_uid?: string; ip?: string }>;

/** People copy it from the browser, or from the API's documentation. */
function baseOf(url: string): string {
  return url.replace(/\/+(api2(\/json)?\/*)?$/, "");
}

/** In groups, each of which is thought to lead to one cluster and is tried in order. */
export async function entrancesOf(
  run: Run<SpecOf<"proxmox">>,
  known: readonly KnownHost[],
): Promise<Entrance[][]> {
  const { url, credential, fallback_urls = [], credential_rules } = run.spec;
  const urls = url === undefined ? [] : [url, ...fallback_urls].map(baseOf);
  const written = urls.flatMap((each): Entrance | [] =>
    credential === undefined ? [] : { label: each, site: run.site({ url: each, credential }, "proxmox") },
  );
  const grants = url === undefined || credential_rules ? await run.grants(credential_rules) : [];

  const hosts = new Map(known.map((host) => [host.device_uid, host]));
  const isDown = (uid: string): number => Number(hosts.get(uid)?.status === "offline");
  const granted = Map.groupBy(
    grants.toSorted((a, b) => isDown(a.target.uid) - isDown(b.target.uid)),
    ({ target }) => hosts.get(target.uid)?.cluster_id ?? target.uid,
  );
  const groups = [...granted.values()].map((some) =>
    some.flatMap((grant) =>
      grant.ports.map((port) => ({
        label: joinHostPort(grant.target.ip, port),
        site: run.grantedSite(grant, "proxmox", port),
        device_uid: grant.target.uid,
        ip: grant.target.ip,
      })),
    ),
  );
  return written.length > 0 ? [written, ...groups] : groups;
}
