import type { Labels } from "./contracts/alerts.ts";
import type { CheckFacts } from "./contracts/check-facts.ts";

type Labelled = Pick<CheckFacts, "name" | "type" | "partition" | "target" | "device_uid"> &
  Readonly<{ tags: CheckFacts["tags"] | null }>;

/** The same on all of a check's alerts, so that one silence covers them all. */
export function labelsOfCheck({ name, type, partition, target, device_uid, tags }: Labelled): Labels {
  const ofTags = Object.entries(tags ?? {}).map(([key, value]): [string, string] => [`tags.${key}`, value]);
  return {
    check: name,
    type,
    partition,
    target,
    ...(device_uid !== null && { device_uid }),
    ...Object.fromEntries(ofTags),
  };
}
