import type { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import { codeOf } from "../../shared/contracts/errors.ts";
import { dnsFailure, openResolver } from "./dns-client.ts";
import { ProbeFailure } from "./finding.ts";
import type { NameConfig } from "./name-config.ts";
import type { Run } from "./run.ts";

type IpVersion = 4 | 6;

export type Resolved = Readonly<{
  host: string;
  /** At least one, in the order in which to try them. */
  addresses: readonly string[];
  /** Unset when the host is an address. */
  dnsMs?: number;
}>;

const LOOPBACK = ["127.0.0.1", "::1"];
const ADDRESSES_PER_FAMILY = 2;
/** Some name servers never answer an AAAA query. */
const WAIT_FOR_IPV6_MS = 50;

/** Alternates the families, IPv4 first: it is the one that every agent has. */
export function inTryingOrder(addresses: readonly string[]): string[] {
  const families = [4, 6].map((version) => [...new Set(addresses)].filter((each) => isIP(each) === version));
  return Array.from({ length: ADDRESSES_PER_FAMILY }, (_, rank) =>
    families.flatMap((family) => family[rank] ?? []),
  ).flat();
}

function candidates(host: string, { search, ndots }: NameConfig): string[] {
  if (host.endsWith(".")) return [host];
  const searched = search.map((domain) => `${host}.${domain}`);
  return host.split(".").length > ndots ? [host, ...searched] : [...searched, host];
}

type Answers = { addresses: string[]; errors: unknown[] };

/** Asks for all families at once. With one in hand, it waits only so long for the other. */
function ask(run: Run, resolver: Resolver, name: string, versions: readonly IpVersion[]): Promise<Answers> {
  return new Promise((resolve) => {
    const answers: Answers = { addresses: [], errors: [] };
    const queries = versions.map(async (version) => {
      try {
        answers.addresses.push(
          ...(await (version === 4 ? resolver.resolve4(name) : resolver.resolve6(name))),
        );
        run.after(version === 4 ? WAIT_FOR_IPV6_MS : run.remainingMs / 2, () => resolve(answers));
      } catch (error) {
        answers.errors.push(error);
      }
    });
    void Promise.all(queries).then(() => resolve(answers));
  });
}

/** Resolves host names as the system's stub resolver does: the hosts file, then DNS with the search list. */
export class Names {
  readonly config: () => NameConfig;

  constructor(config: () => NameConfig) {
    this.config = config;
  }

  /** Gives an address back at once, without a promise. */
  resolve(run: Run, host: string, ipVersion?: IpVersion): Resolved | Promise<Resolved> {
    const version = isIP(host);
    if (version === 0) return this.#resolveName(run, host, ipVersion ? [ipVersion] : [4, 6]);
    if (ipVersion !== undefined && ipVersion !== version) {
      throw new ProbeFailure(
        "UNKNOWN",
        `${host} is an IPv${version} address, but ip_version is ${ipVersion}`,
      );
    }
    return { host, addresses: [host] };
  }

  /** Every address of a name: at least one. */
  async lookUp(run: Run, name: string, versions: readonly IpVersion[] = [4, 6]): Promise<string[]> {
    run.waiting = `resolving ${name}`;
    const listed = this.#listed(name).filter((address) => versions.includes(isIP(address) as IpVersion));
    return listed.length > 0 ? listed : this.#query(run, name, versions);
  }

  async #resolveName(run: Run, host: string, versions: readonly IpVersion[]): Promise<Resolved> {
    const startedAt = performance.now();
    const addresses = await this.lookUp(run, host, versions);
    return { host, addresses: inTryingOrder(addresses), dnsMs: performance.now() - startedAt };
  }

  #listed(host: string): readonly string[] {
    const name = host.toLowerCase().replace(/\.$/, "");
    const listed = this.config().hosts.get(name) ?? [];
    // RFC 6761: these names are loopback in both families, and never go to a name server.
    return name === "localhost" || name.endsWith(".localhost") ? [...listed, ...LOOPBACK] : listed;
  }

  async #query(run: Run, host: string, versions: readonly IpVersion[]): Promise<string[]> {
    const config = this.config();
    const resolver = openResolver(run, config.servers);
    const errors: unknown[] = [];
    for (const name of candidates(host, config)) {
      if (run.ended) break;
      const answers = await ask(run, resolver, name, versions);
      if (answers.addresses.length > 0) return answers.addresses;
      errors.push(...answers.errors);
    }

    // "No such name" is what most of a search list gives, so any other error says more.
    const telling = errors.filter((error) => codeOf(error) !== "ENOTFOUND");
    const error = telling.find((each) => codeOf(each) !== "ENODATA") ?? telling[0] ?? errors[0];
    if (codeOf(error) !== "ENODATA") throw dnsFailure(error, `cannot resolve ${host}`);
    const families = versions.map((version) => `IPv${version}`).join(" or ");
    throw new ProbeFailure("CRITICAL", `cannot resolve ${host}: the name has no ${families} address`);
  }
}
