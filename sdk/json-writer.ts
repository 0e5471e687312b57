import { Json } from "./json";

/** Writes one JSON object, member by member. */
export class JsonWriter {
  private members: string[] = [];

  /** `json` is written as it is. */
  raw(key: string, json: string): JsonWriter {
    this.members.push(Json.quote(key) + ":" + json);
    return this;
  }

  text(key: string, value: string): JsonWriter {
    return this.raw(key, Json.quote(value));
  }

  /** Left out if it is empty. */
  optionalText(key: string, value: string): JsonWriter {
    return value.length > 0 ? this.text(key, value) : this;
  }

  /** Left out unless it is finite, as JSON has no other numbers. */
  number(key: string, value: f64): JsonWriter {
    return isFinite(value) ? this.raw(key, value.toString()) : this;
  }

  list(key: string, items: string[]): JsonWriter {
    return this.raw(key, "[" + items.join(",") + "]");
  }

  toString(): string {
    return "{" + this.members.join(",") + "}";
  }
}

/** `[["a", "b"]]` as `{"a":"b"}`. */
export function objectOfPairs(pairs: string[][]): string {
  const object = new JsonWriter();
  for (let index = 0; index < pairs.length; index++) object.text(pairs[index][0], pairs[index][1]);
  return object.toString();
}
