import { z } from "zod";
import { devices, type Device } from "../../../shared/contracts/devices.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { quoteItem } from "../../../shared/srql/quote.ts";
import { namesIn } from "./names.ts";
import type { Reader } from "./reader.ts";
import { subject } from "./tool.ts";

const MAX_SEARCHED = 500;
const MAX_OFFERED = 8;

export const deviceArgument = subject.describe("The device's hostname, name, IP address or uid");

const candidate = z.object({
  uid: z.string(),
  key: z.string(),
  ip: z.string(),
  hostname: z.string().nullable(),
  name: z.string().nullable(),
});
type Candidate = z.output<typeof candidate>;

function isCalled({ ip, hostname, name }: Candidate, typed: string): boolean {
  return [ip, hostname, hostname?.split(".")[0], name].some(
    (each) => each?.toLowerCase() === typed.toLowerCase(),
  );
}

function listed(some: readonly Candidate[]): string {
  const labels = some.map(({ key, hostname, name }) => [hostname ?? name, `(${key})`].join(" ").trim());
  return labels.slice(0, MAX_OFFERED).join(", ") + (some.length > MAX_OFFERED ? " and more" : "");
}

async function searchDevice(reader: Reader, typed: string): Promise<string> {
  const { results } = await reader.query(`in:devices search:${quoteItem(typed)} limit:${MAX_SEARCHED}`);
  const near = z.array(candidate).parse(results);
  const called = near.filter((each) => isCalled(each, typed));
  if (called.length > 1)
    throw new RookeryError("conflict", `several devices fit: ${listed(called)}; pass what is in brackets`);
  if (called[0]) return called[0].uid;
  const hint = near.length > 0 ? `these are like it: ${listed(near)}` : "in:devices lists them";
  throw new RookeryError("not_found", `there is no device "${typed}"; ${hint}`);
}

/** As people name one: in any case, without its domain, or by an address in whichever partition. */
export async function findDevice(reader: Reader, typed: string): Promise<Device> {
  const get = (name: string): Promise<Device> => reader.read(devices.actions.get, { name });
  const device = await get(typed).catch(async (error: unknown) => {
    if (error instanceof RookeryError && error.code === "not_found")
      return get(await searchDevice(reader, typed));
    throw error;
  });
  reader.noteNames(namesIn(device, "devices"));
  return device;
}
