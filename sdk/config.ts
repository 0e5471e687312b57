import { ErrorCode, failed } from "./attempt";
import { get_config } from "./host/env";
import { borrow, takeText } from "./host/receive";
import { Json } from "./json";

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

/** The check's params, untyped. `Config.load()` from "rookery/config" gives them the types of the schema. */
export function readConfig(): Json {
  let length: i32 = ErrorCode.TooLarge;
  let text = "";
  // The host does not tell how much room it needs.
  for (let capacity = 1024; length === ErrorCode.TooLarge && capacity <= MAX_CONFIG_BYTES; capacity *= 16) {
    const buffer = borrow(capacity);
    length = get_config(buffer, capacity);
    text = takeText(buffer, length);
  }
  return (length < 0 ? failed<Json>("call get_config", length) : Json.parse(length > 0 ? text : "{}")).value;
}
