import { z } from "zod";
import type { RunRequest, SandboxLimits } from "../agent/plugins/contract.ts";
import { durationMs } from "../shared/contracts/duration.ts";
import { invalid } from "../shared/contracts/errors.ts";
import { duration } from "../shared/contracts/fields.ts";
import { GRANT_CEILINGS } from "../shared/contracts/plugin-grant.ts";
import { parse } from "../shared/contracts/validation.ts";
import type { Bundle } from "../shared/plugins/bundle.ts";
import { requestedGrant } from "../shared/plugins/grant.ts";
import { checkParams, configOf } from "../shared/plugins/params.ts";
import { openPlugin } from "./plugin/open.ts";

export type TrialFlags = Readonly<{ params: string; timeout: string }>;
export type Trial = Readonly<{ bundle: Bundle; request: RunRequest }>;

export const ONE_AT_A_TIME: SandboxLimits = { memoryMb: GRANT_CEILINGS.memory_mb, runs: 1, threads: 1 };

function readParams(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may hold a secret.
    throw invalid([{ field: "--params", message: `expected JSON, such as '{"host": "192.0.2.7"}'` }]);
  }
}

function refuseCredential(name: string): never {
  const message = `there is no credential "${name}" without a cluster; give the secret itself`;
  throw invalid([{ field: "--params", message }]);
}

/** A run outside any cluster, with all that the manifest asks for. */
export async function trialOf(dirOrZip: string, flags: TrialFlags): Promise<Trial> {
  parse(z.object({ "--timeout": duration("10ms", "5m") }), { "--timeout": flags.timeout });
  const given = readParams(flags.params);
  const bundle = await openPlugin(dirOrZip);
  const params = checkParams(bundle.schema, given, { clearSecrets: true });
  if (!params.ok) {
    throw invalid(
      params.problems.map(({ field, message }) => ({ field: `--params ${field}`.trim(), message })),
    );
  }
  const request: RunRequest = {
    module: { sha256: bundle.moduleSha256, load: () => Promise.resolve(bundle.module) },
    entrypoint: bundle.manifest.entrypoint,
    grant: requestedGrant(bundle.manifest),
    config: JSON.stringify(configOf(bundle.schema, params.value, refuseCredential)),
    timeoutMs: durationMs(flags.timeout),
  };
  return { bundle, request };
}
