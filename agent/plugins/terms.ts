import { isHttpSecret, type ProbeOf, type ProbeSecret } from "../../shared/contracts/probes.ts";
import { inParams } from "../../shared/plugins/check-params.ts";
import { checkParams, configOf } from "../../shared/plugins/params.ts";
import type { Release } from "../../shared/plugins/release.ts";
import { ProbeFailure } from "../probes/finding.ts";
import type { Injection } from "./network/contract.ts";

export type PluginJob = Readonly<{
  probe: ProbeOf<"plugin">;
  timeoutMs: number;
  secret?: ProbeSecret | undefined;
  furtherSecrets?: readonly (readonly [name: string, secret: ProbeSecret])[] | undefined;
}>;

/** `hidden` holds the secrets that must not show in what the run reports. */
type Terms = Readonly<{ config: string; injection: Injection | undefined; hidden: string[] }>;

function unfit(name: string, accepted: string): ProbeFailure {
  return new ProbeFailure("UNKNOWN", `the credential "${name}" is not ${accepted}`);
}

function valueOf(secret: ProbeSecret | undefined): string | undefined {
  if (secret?.type === "basic") return secret.password;
  if (secret?.type === "token") return secret.token;
  return secret?.type === "snmp" ? secret.community : undefined;
}

function injectionOf(
  { probe, secret }: PluginJob,
  named: ReadonlyMap<string, ProbeSecret>,
): Injection | undefined {
  const { credential, client_certificate, credential_hosts: hosts } = probe;
  const http = secret && isHttpSecret(secret) ? secret : undefined;
  if (credential !== undefined && !http) throw unfit(credential, "of type basic or token");
  const found = named.get(client_certificate ?? "");
  const certificate = found?.type === "certificate" ? found : undefined;
  if (client_certificate !== undefined && !certificate)
    throw unfit(client_certificate, "of type certificate");
  return hosts && { hosts, credential: http, certificate };
}

/** What a check gives the version that runs, which may not be the one that it was written for. */
export function termsOf(job: PluginJob, { schema, version }: Release): Terms {
  const checked = checkParams(schema, job.probe.params);
  if (!checked.ok) {
    const problems = checked.problems.map(inParams).map(({ field, message }) => `${field} ${message}`);
    throw new ProbeFailure("UNKNOWN", `the check does not fit version ${version}: ${problems.join("; ")}`);
  }
  const named = new Map(job.furtherSecrets);
  const hidden = [valueOf(job.secret)].filter((each) => each !== undefined);
  const config = configOf(schema, checked.value, (name) => {
    const value = valueOf(named.get(name));
    if (value === undefined) throw unfit(name, "one with a password, a token or a community");
    hidden.push(value);
    return value;
  });
  return { config: JSON.stringify(config), injection: injectionOf(job, named), hidden };
}
