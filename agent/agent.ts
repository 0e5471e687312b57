import { randomInt } from "node:crypto";
import { hostname } from "node:os";
import { join } from "node:path";
import { RookeryError } from "../shared/contracts/errors.ts";
import { CLOSE_CODES } from "../shared/link.ts";
import type { Logger } from "../shared/log.ts";
import { pause } from "../shared/loops.ts";
import { VERSION } from "../shared/package-root.ts";
import { CoreClock } from "./core-clock.ts";
import type { Identity } from "./identity.ts";
import { holdLink } from "./link.ts";
import { Probes } from "./probes/probes.ts";
import type { AgentParts } from "./session.ts";
import { Spool } from "./spool/spool.ts";
import { Standby } from "./standby/standby.ts";
import type { CollectorSettings } from "./collectors/catalogue.ts";
import { Collection } from "./collectors/collection.ts";
import { withRemoteAccess } from "./terminals/terminals.ts";
import { Uplink } from "./uplink.ts";
import { Plugins, type PluginSettings } from "./plugins/plugins.ts";

export type AgentOptions = Readonly<{
  /** Asked for each connection, as the certificate is renewed meanwhile. */
  identity: () => Identity;
  dataDir: string;
  spoolLimitMb: number;
  collecting: CollectorSettings;
  plugins: PluginSettings;
  allowsRemoteAccess: boolean;
  capacity: number;
  proxyUrl?: string | undefined;
  log: Logger;
  signal: AbortSignal;
  onConnected?: (url: string) => void;
  onRenewalDue?: () => void;
}>;

const RETRY_MS = { first: 100, longest: 3000 };
/** Two processes with one identity would otherwise push each other off without a pause. */
const REPLACED_WAIT_MS = 10_000;
const REPORT_EVERY_MS = 60_000;

async function stayLinked(options: AgentOptions, parts: AgentParts, uplink: Uplink): Promise<void> {
  const { identity, capacity, proxyUrl, log, signal, onRenewalDue } = options;
  const { urls } = identity();
  const takes_traps = options.collecting.trapListen.length > 0 || undefined;
  let retryMs = RETRY_MS.first;
  let reportAt = 0;

  // Starting at a random poller spreads a fleet over all of them.
  for (let turn = randomInt(urls.length); !signal.aborted; turn++) {
    const url = urls[turn % urls.length] ?? "";
    const profile = {
      version: VERSION,
      hostname: hostname(),
      capacity,
      takes_traps,
      ...withRemoteAccess(parts.probes.abilities(), parts.allowsRemoteAccess),
    };
    const onWelcome = (poller: string): void => {
      [retryMs, reportAt] = [RETRY_MS.first, 0];
      log.info({ url, poller, lacking: profile.lacking }, "connected");
      uplink.open(url);
      options.onConnected?.(url);
    };

    const link = { url, proxyUrl, identity: identity(), profile, parts, signal, onWelcome, onRenewalDue };
    const { code, reason } = await holdLink(link);
    if (signal.aborted as boolean) return;
    uplink.close();
    if (code === CLOSE_CODES.refused) throw new RookeryError("forbidden", reason);
    if (performance.now() >= reportAt) {
      log.warn({ url }, `no link to a poller: ${reason}; trying again`);
      reportAt = performance.now() + REPORT_EVERY_MS;
    }
    await pause(code === CLOSE_CODES.replaced ? REPLACED_WAIT_MS : randomInt(retryMs / 2, retryMs), signal);
    retryMs = Math.min(2 * retryMs, RETRY_MS.longest);
  }
}

/** Works for the core, linked or cut off, until `signal` aborts. It throws if the core no longer knows it. */
export async function runAgent(options: AgentOptions): Promise<void> {
  const { identity, proxyUrl, dataDir, collecting, capacity, allowsRemoteAccess, log } = options;
  const spoolLimitBytes = options.spoolLimitMb * 1024 * 1024;
  const spool = new Spool({ directory: join(dataDir, "spool"), limitBytes: spoolLimitBytes, log });
  await spool.open();

  const clock = new CoreClock();
  const uplink = new Uplink(identity, proxyUrl);
  const { tenant } = identity();
  const plugins = new Plugins({ settings: options.plugins, dataDir, tenant, capacity, uplink, log });
  const probes = new Probes(undefined, clock.now, plugins);
  const standby = new Standby({ probes, now: clock.now, spool, capacity }, log);
  const collection = new Collection({
    settings: collecting,
    dataDir,
    spoolLimitBytes,
    uplink,
    now: clock.now,
    log,
  });
  standby.start();
  try {
    await collection.start();
    await stayLinked(
      options,
      { probes, plugins, clock, spool, standby, collection, allowsRemoteAccess, log },
      uplink,
    );
  } finally {
    await Promise.all([standby.stop(), collection.stop()]);
    uplink.close();
    await Promise.all([probes.close(), plugins.close()]);
  }
}
