import { LRUCache } from "lru-cache";
import { Reader } from "mmdb-lib";
import { z } from "zod";
import { isIpv4 } from "./addresses.ts";
import { SearchTree } from "./search-tree.ts";

/** `country` is its two letters as one little-endian number. Zero and empty are "not known". */
export type Place = Readonly<{ country: number; asn: number; asName: string }>;

const NOWHERE: Place = { country: 0, asn: 0, asName: "" };
/** Of all networks that a city database tells apart, few are seen at once. */
const MAX_REMEMBERED = 200_000;

const maybe = <S extends z.ZodType>(schema: S): z.ZodCatch<z.ZodOptional<S>> =>
  schema.optional().catch(undefined);
const code = z.string().regex(/^[A-Z]{2}$/);
const country = maybe(z.union([code, z.object({ iso_code: code }).transform(({ iso_code }) => iso_code)]));
const name = maybe(z.string().transform((text) => text.slice(0, 200)));
const asn = maybe(
  z.union([z.uint32(), z.string().transform((text) => Number(text.replace(/^AS/, "")))]).pipe(z.uint32()),
);

/** As MaxMind, DB-IP and IPinfo each name things. */
const record = z
  .object({
    country,
    country_code: country,
    registered_country: country,
    autonomous_system_number: asn,
    asn,
    autonomous_system_organization: name,
    as_name: name,
  })
  .transform((found): Place => {
    const letters = found.country ?? found.country_code ?? found.registered_country;
    return {
      country: letters === undefined ? 0 : Buffer.from(letters).readUInt16LE(),
      asn: found.autonomous_system_number ?? found.asn ?? 0,
      asName: found.autonomous_system_organization ?? found.as_name ?? "",
    };
  });

function textOf(words: Int32Array, at: number): string {
  const last = words[at + 3] ?? 0;
  if (isIpv4(words, at)) return `${last & 0xff}.${(last >> 8) & 0xff}.${(last >> 16) & 0xff}.${last >>> 24}`;
  return Buffer.from(words.buffer, words.byteOffset + 4 * at, 16)
    .toString("hex")
    .replace(/.{4}(?!$)/g, "$&:");
}

/** One file in MaxMind's format. Throws if it is none. */
export class PlaceDatabase {
  readonly #reader: Reader<never>;
  readonly #tree: SearchTree;
  readonly #byLeaf = new Map<number, Place>();

  constructor(file: Buffer) {
    this.#reader = new Reader(file, { cache: new LRUCache({ max: 5000 }) });
    this.#tree = new SearchTree(file, this.#reader.metadata);
  }

  find(words: Int32Array, at: number): Place {
    const leaf = this.#tree.leafOf(words, at);
    if (leaf === 0) return NOWHERE;
    let place = this.#byLeaf.get(leaf);
    if (place) return place;
    if (this.#byLeaf.size === MAX_REMEMBERED) this.#byLeaf.clear();
    this.#byLeaf.set(leaf, (place = this.#read(textOf(words, at))));
    return place;
  }

  /** A damaged part has no places. */
  #read(address: string): Place {
    try {
      return record.parse(this.#reader.get(address));
    } catch {
      return NOWHERE;
    }
  }
}
