import type { AddressBook } from "../../../shared/address-books.ts";
import type { Arrival } from "../../../shared/bus/shipment-sink.ts";
import { getOrAdd } from "../../../shared/collections.ts";
import type { BookEntry } from "../../../shared/contracts/address-book.ts";
import type { Place } from "../../../shared/logs/places.ts";
import type { Heard } from "../../../shared/logs/records.ts";

/** ClickHouse refuses an insert into more than 100 partitions, and a partition is a day. */
const OLDEST_MS = 30 * 86_400_000;
const MAX_SKEW_MS = 300_000;

/** Where a record came from, and when, as far as the core vouches for it. */
export type Origin = Omit<Arrival, "items" | "unpack"> &
  Place &
  Readonly<{ observed: number; address: string; device: string; hostname: string }>;

/** `time` if a row may have it, and otherwise `fallback`. */
export function believed(time: number | undefined, storedAt: number, fallback: number): number {
  return time !== undefined && time >= storedAt - OLDEST_MS && time <= storedAt + MAX_SKEW_MS
    ? time
    : fallback;
}

/** Null for a name that several devices have. */
type Names = ReadonlyMap<string, BookEntry | null>;
const namesOfBooks = new WeakMap<AddressBook, Names>();

function namesIn(book: AddressBook): Names {
  const names = new Map<string, BookEntry | null>();
  for (const device of new Set(book.values())) {
    const whole = device.hostname?.toLowerCase() ?? "";
    for (const name of new Set([whole, whole.split(".")[0] ?? ""]))
      if (name !== "") names.set(name, names.has(name) ? null : device);
  }
  return names;
}

/** The one device that a record names, since it may have come through a relay; otherwise the one at its address. */
export function deviceOf(
  book: AddressBook,
  { host, address }: Pick<Heard, "host" | "address">,
): BookEntry | undefined {
  if (host === undefined) return book.get(address);
  const names = getOrAdd(namesOfBooks, book, () => namesIn(book));
  const name = host.toLowerCase();
  const [short = ""] = name.split(".");
  // A device that has another domain is another host.
  const byShort = names.get(short);
  const bare = byShort?.hostname?.toLowerCase() === short ? byShort : undefined;
  return book.get(name) ?? names.get(name) ?? bare ?? book.get(address);
}

export function originOf(
  arrival: Omit<Arrival, "items" | "unpack">,
  place: Place,
  book: AddressBook,
  heard: Heard,
): Origin {
  const { tenant, partition, agent, storedAt } = arrival;
  const device = deviceOf(book, heard);
  return {
    tenant,
    partition,
    agent,
    storedAt,
    lane: place.lane,
    sequence: place.sequence,
    // An agent that has not heard the core yet has only its own clock.
    observed: Math.min(believed(heard.observed, storedAt, storedAt), storedAt),
    address: heard.address,
    device: device?.uid ?? "",
    hostname: heard.host ?? device?.hostname ?? "",
  };
}
