import { runAgent, type AgentOptions } from "../../agent/agent.ts";
import { readIdentity, type IdentityKeeper } from "../../agent/identity.ts";
import { OutsideIdentity, readOutsideIdentity } from "../../agent/outside-identity.ts";
import { Renewal } from "../../agent/renewal.ts";
import { RookeryError, codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { pause } from "../../shared/loops.ts";
import { requireSettings, type Settings } from "../../shared/settings.ts";
import { svidFilesOf } from "../../shared/svid-files.ts";
import { lockDataDir } from "../embedded/data-dir.ts";
import { print } from "../output.ts";
import { withLifetime } from "../serve.ts";

const ASK_AGAIN_MS = 5000;

async function keeperOf(settings: Settings): Promise<IdentityKeeper> {
  const { dataDir, agentUrl, agentProxy } = settings;
  const files = svidFilesOf(settings);
  if (files) {
    const advice = "without an edge package, the agent knows no poller's address";
    const urls = requireSettings(settings, ["agentUrl"], advice).agentUrl;
    return new OutsideIdentity(files, await readOutsideIdentity(files, urls), agentProxy);
  }
  const identity = await readIdentity(dataDir);
  if (identity) return new Renewal(dataDir, identity, { urls: agentUrl, proxyUrl: agentProxy });
  throw new RookeryError("invalid", `${dataDir} holds no agent; run \`rookery agent enroll PACKAGE\` first`);
}

/** What keeps an outside issuer's agent out is mended in the core, so nobody should have to restart it. */
async function runUntilAllowed(options: AgentOptions): Promise<void> {
  const { log, signal } = options;
  let said = "";
  const onConnected = (url: string): void => {
    said = "";
    options.onConnected?.(url);
  };
  while (!signal.aborted) {
    await runAgent({ ...options, onConnected }).catch(async (error: unknown) => {
      if (codeOf(error) !== "forbidden") throw error;
      if (said !== messageOf(error)) log.error(`refused, and waiting to be let in: ${messageOf(error)}`);
      said = messageOf(error);
      await pause(ASK_AGAIN_MS, signal);
    });
  }
}

export function runCommand(settings: Settings): Promise<void> {
  return withLifetime(settings, async (lifetime) => {
    // Once before the lock, so that a mistyped directory is not made, and again under it, as a renewal may have come between.
    await keeperOf(settings);
    const dataDir = await lockDataDir(settings.dataDir);
    lifetime.onStop(() => dataDir.release());
    const keeper = await keeperOf(settings);

    const { name, trust_domain } = keeper.identity;
    const log = lifetime.log.child({ component: "agent", agent: name });
    const failed = new AbortController();
    const signal = AbortSignal.any([lifetime.signal, failed.signal]);
    const working = (trust_domain === undefined ? runAgent : runUntilAllowed)({
      identity: () => keeper.identity,
      dataDir: dataDir.path,
      spoolLimitMb: settings.spoolLimitMb,
      proxyUrl: settings.agentProxy,
      collecting: settings,
      plugins: settings,
      allowsRemoteAccess: settings.remoteAccess === "on",
      capacity: settings.agentCapacity,
      log,
      signal,
      onConnected: (url) => print(`Agent ${name} is connected to ${url}`),
      onRenewalDue: () => keeper.hurry?.(),
    });

    // Whichever fails stops the other, which still gets to finish what it is writing.
    const parts = [working, keeper.run(log, signal)];
    await Promise.all(parts.map((part) => part.catch((error: unknown) => failed.abort(error))));
    failed.signal.throwIfAborted();
  });
}
