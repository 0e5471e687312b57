import type { Field } from "./values.ts";

export const TIME_ZONE_FIELD: Field = {
  path: "timezone",
  label: "Time zone",
  placeholder: "UTC",
  hint: "Such as Europe/Berlin",
  options: Intl.supportedValuesOf("timeZone"),
};
