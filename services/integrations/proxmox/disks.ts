import { z } from "zod";
import { sum } from "../../../shared/collections.ts";
import type { Health } from "../../../shared/contracts/virtual-facts.ts";
import type { Found } from "../virtualization/picture.ts";
import { lenient, line, lineOf, name, number } from "./answers.ts";
import type { Api } from "./api.ts";

const MAX_DISKS = 256;
const MAX_ATTRIBUTES = 64;

/** PVE's word for what it could not find out. */
const told = line.transform((text) => (text === undefined || text.toLowerCase() === "unknown" ? null : text));
const diskList = z
  .array(
    z.object({
      devpath: name,
      ...{ type: told, vendor: told, model: told, serial: told, used: told, health: line },
      // `wearout` is the life that is left, or `N/A`.
      ...{ size: number, osdid: number, wearout: number },
    }),
  )
  .max(MAX_DISKS);

const attribute = z.object({ name, raw: line, value: number, threshold: number, fail: line });
/** A SATA disk has attributes. For NVMe and SAS, PVE passes on smartctl's text. */
const smartData = z.object({ attributes: lenient(z.array(attribute)), text: lenient(z.string()) });

type Smart = Pick<Found<"disk">, "smart" | "temperature_celsius" | "power_on_hours" | "bad_sectors">;

const TEMPERATURE = /^(Temperature|Temperature_Celsius|Current Drive Temperature|Airflow_Temperature_Cel)$/;
const HOURS = /^Power[ _]On[ _]Hours/;
const BAD =
  /^(Reallocated_Sector_Ct|Current_Pending_Sector|Media and Data Integrity Errors|Elements in grown defect list)$/;

export function smartOf({ attributes, text = "" }: z.output<typeof smartData>): Smart {
  const smart = (
    attributes?.map(({ fail, raw = "", ...rest }) => ({
      ...rest,
      raw,
      is_failing: fail === "FAILING_NOW",
    })) ??
    text.split("\n").flatMap((each) => {
      const [label, raw] = (/^([^:]{1,80}):(.+)$/.exec(each) ?? []).slice(1).map((part) => lineOf(part));
      if (label === undefined || raw === undefined) return [];
      return { name: label, raw, is_failing: label === "Critical Warning" && Number(raw) > 0 };
    })
  ).slice(0, MAX_ATTRIBUTES);
  const numbersOf = (pattern: RegExp): number[] =>
    smart
      .filter((each) => pattern.test(each.name))
      .map(({ raw }) => parseInt(raw.replaceAll(",", "")))
      .filter(Number.isSafeInteger);
  const bad = numbersOf(BAD);
  return {
    smart,
    temperature_celsius: numbersOf(TEMPERATURE).at(-1) ?? null,
    power_on_hours: numbersOf(HOURS)[0] ?? null,
    bad_sectors: bad.length > 0 ? sum(bad) : null,
  };
}

function healthOf(verdict = "", smart: Smart | undefined): Health | undefined {
  if (/^unknown$|^$/i.test(verdict)) return "unknown";
  if (!/^(passed|ok)$/i.test(verdict)) return "critical";
  // A disk passes its own test until very late.
  return smart?.smart?.some(({ is_failing }) => is_failing) ? "warning" : "ok";
}

/** Undefined if the list cannot be read. `isWhole` is false if SMART could not be. */
export async function readDisks(
  api: Api,
  host: string,
): Promise<{ found: Found<"disk">[]; isWhole: boolean } | undefined> {
  const disks = await api.read(`/nodes/${host}/disks/list`, diskList, {
    needs: ["Sys.Audit", `/nodes/${host}`],
  });
  if (!disks) return undefined;
  const found: Found<"disk">[] = [];
  let isWhole = true;
  for (const { devpath, serial, wearout, osdid = -1, ...disk } of disks) {
    const path = `/nodes/${host}/disks/smart?disk=${encodeURIComponent(devpath)}`;
    // Behind a RAID controller or USB, smartctl just fails.
    const outcome = await api.attempt(path, smartData, {
      needs: ["Sys.Audit", "/"],
      expected: ({ status }) => status === 500 || status === 400,
    });
    const smart = outcome.failure ? undefined : smartOf(outcome.data);
    isWhole &&= outcome.failure !== "denied";
    // The kernel may name disks otherwise after each start, and the paths to one LUN share its serial number.
    const isUnique = serial !== null && disks.filter((other) => other.serial === serial).length === 1;
    found.push({
      key: `${host}/${isUnique ? serial : devpath}`,
      name: devpath,
      host,
      type: disk.type,
      vendor: disk.vendor,
      model: disk.model,
      serial_number: serial,
      size_bytes: disk.size,
      used_for: osdid >= 0 ? `osd.${osdid}` : disk.used,
      health: healthOf(disk.health, smart),
      wear_percent: wearout === undefined ? null : 100 - wearout,
      ...smart,
    });
  }
  return { found, isWhole };
}
