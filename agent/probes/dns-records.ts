import type { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import type { ProbeOf } from "../../shared/contracts/probes.ts";

type RecordType = ProbeOf<"dns">["record_type"];

/** `text` is the record as a zone file has it; `main` is the part that `expect` may give alone. */
export type DnsRecord = Readonly<{ text: string; main: string }>;

const plain = (text: string): DnsRecord => ({ text, main: text });

function reverseName(address: string): string {
  const bytes = ipaddr.parse(address).toByteArray();
  if (bytes.length === 4) return `${bytes.reverse().join(".")}.in-addr.arpa`;
  return `${Buffer.from(bytes).toString("hex").split("").reverse().join(".")}.ip6.arpa`;
}

export async function queryRecords(resolver: Resolver, name: string, type: RecordType): Promise<DnsRecord[]> {
  switch (type) {
    case "A":
    case "AAAA":
    case "CNAME":
    case "NS":
      return (await resolver.resolve(name, type)).map(plain);
    case "PTR":
      return (await resolver.resolvePtr(isIP(name) ? reverseName(name) : name)).map(plain);
    case "TXT":
      // Node gives each byte as one character.
      return (await resolver.resolveTxt(name)).map((parts) =>
        plain(Buffer.from(parts.join(""), "latin1").toString()),
      );
    case "MX":
      return (await resolver.resolveMx(name)).map(({ priority, exchange }) => ({
        text: `${priority} ${exchange || "."}`,
        main: exchange,
      }));
    case "SRV":
      return (await resolver.resolveSrv(name)).map(({ priority, weight, port, name: target }) => ({
        text: `${priority} ${weight} ${port} ${target || "."}`,
        main: target,
      }));
    case "CAA":
      return (await resolver.resolveCaa(name)).map((record) => {
        const [tag, value] =
          Object.entries(record).find(([key]) => !["critical", "type"].includes(key)) ?? [];
        return { text: `${record.critical} ${String(tag)} "${String(value)}"`, main: String(value) };
      });
    case "SOA": {
      const { nsname, hostmaster, serial, refresh, retry, expire, minttl } = await resolver.resolveSoa(name);
      return [{ text: [nsname, hostmaster, serial, refresh, retry, expire, minttl].join(" "), main: nsname }];
    }
  }
}

function canonical(type: RecordType, value: string): string {
  if (type === "TXT") return value;
  if (isIP(value) === 6) return ipaddr.parse(value).toNormalizedString();
  const words = value.toLowerCase().replaceAll('"', "").trim().split(/\s+/);
  return words.map((word) => word.replace(/\.$/, "")).join(" ");
}

export function hasRecord(records: readonly DnsRecord[], type: RecordType, expected: string): boolean {
  const wanted = canonical(type, expected);
  return records.some(
    ({ text, main }) => canonical(type, text) === wanted || canonical(type, main) === wanted,
  );
}
