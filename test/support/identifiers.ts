import fc from "fast-check";
import ipaddr from "ipaddr.js";

/** One thing of a network. The first spelling is its usual one. */
export type Thing = Readonly<{ spellings: readonly string[]; isName?: true }>;

const byte = fc.integer({ min: 0, max: 255 });
const hex = (value: number, digits: number) => value.toString(16).padStart(digits, "0");

/** Few networks and low hosts, so that one address is often the start of another. */
const ipv4 = fc
  .tuple(
    fc.constantFrom("10.0.0", "192.0.2", "198.51.100", "203.0.113", "172.16.1", "8.8.4", "110.0.0"),
    fc.oneof(fc.constantFrom(1, 10, 100, 11), byte),
  )
  .map(([network, host]): Thing => {
    const address = `${network}.${host}`;
    return {
      spellings: [address, address.replace(/\d+/g, (octet) => octet.padStart(3, "0")), `::ffff:${address}`],
    };
  });

const ipv6 = fc
  .tuple(
    fc.constantFrom(0x2001, 0xfd12, 0xfe80, 0x2a02),
    fc.array(fc.oneof(fc.constantFrom(0, 0, 1, 0xdb8), fc.integer({ min: 0, max: 0xffff })), {
      minLength: 6,
      maxLength: 6,
    }),
    fc.integer({ min: 1, max: 0xffff }),
  )
  .map(([first, middle, last]): Thing => {
    const address = new ipaddr.IPv6([first, ...middle, last]);
    const short = address.toRFC5952String();
    return {
      spellings: [short, short.toUpperCase(), address.toNormalizedString(), address.toFixedLengthString()],
    };
  });

const mac = fc.array(byte, { minLength: 6, maxLength: 6 }).map((bytes): Thing => {
  const octets = bytes.map((each) => hex(each, 2));
  const bare = octets.join("");
  return {
    spellings: [octets.join(":"), octets.join("-").toUpperCase(), bare.match(/.{4}/g)!.join("."), bare],
  };
});

const inAnyCase = (name: string) => [name, name.toUpperCase(), name.charAt(0).toUpperCase() + name.slice(1)];
const label = fc
  .tuple(
    fc.constantFrom("core-", "SW", "köln-gw", "узел", "host_00", "ipv4_00", "rack 4 pdu "),
    fc.constantFrom(1, 2, 3, 10, 11),
  )
  .map(([start, number]) => `${start}${number}`);
const name = fc
  .oneof(label, fc.constantFrom("zeus", "hermes", "東京ルータ", 'the "big" box'))
  .map((text): Thing => ({ spellings: inAnyCase(text), isName: true }));
const qualified = fc
  .tuple(
    fc.constantFrom("db7", "mx-2", "vault"),
    fc.constantFrom("initech.com", "dc1.initech.co.uk", "initech.internal"),
  )
  .map(([host, domain]): Thing => ({ spellings: inAnyCase(`${host}.${domain}`) }));
const email = fc
  .tuple(
    fc.constantFrom("noc", "on.call+pager", "o'neil"),
    fc.constantFrom("initech.com", "mail.globex.example"),
  )
  .map(([user, domain]): Thing => ({ spellings: inAnyCase(`${user}@${domain}`) }));

export const things = fc.uniqueArray(fc.oneof(ipv4, ipv6, mac, name, qualified, email), {
  minLength: 1,
  maxLength: 12,
  selector: ({ spellings }) => spellings[0],
});

const SETTINGS = [
  "X", "X.", "(X)", '"X"', "[X]:443", "X, then", "is X?", "src=X", "peer:X", "X: down", "branch/X", "X/24",
  "https://X/status", "line\nX\tend", "line\\nX\\tend", "%X%", "X%eth0", "**X**", "<X>", "ping-X",
]; // prettier-ignore

/** For each mention: which thing, in which spelling and in which setting. */
export const mentions = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.constantFrom(...SETTINGS)), {
  minLength: 1,
  maxLength: 10,
});
export type Mentions = readonly (readonly [number, number, string])[];

export function textOf(all: readonly Thing[], given: Mentions, isUsual = false): string {
  return given
    .map(([which, how, setting]) => {
      const { spellings } = all[which % all.length]!;
      return setting.replace("X", spellings[isUsual ? 0 : how % spellings.length]!);
    })
    .join(" and ");
}

export function namesOf(all: readonly Thing[]): string[] {
  return all.filter(({ isName }) => isName).map(({ spellings }) => spellings[0]!);
}

/** A plain search that knows nothing of masking. A domain, and a host without it, count by themselves. */
export function leaked(all: readonly Thing[], received: string): string[] {
  const bytes = received.toLowerCase();
  return all
    .flatMap(({ spellings }) => spellings)
    .flatMap((each) => [
      each,
      JSON.stringify(JSON.stringify(each).slice(1, -1)).slice(1, -1),
      ...(each.match(/initech|globex|vault|db7/gi) ?? []),
    ])
    .filter((each) => bytes.includes(each.toLowerCase()));
}
