import { Attempt, ErrorCode } from "./attempt";

const MAX_DEPTH = 64;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const HEX = "0123456789abcdef";
/** What may follow a backslash, and what each stands for. */
const ESCAPES = '"\\/bfnrt';
const ESCAPED = '"\\/\b\f\n\r\t';

export enum JsonKind {
  /** What `get` and `at` give for a member that is not there. */
  Missing,
  Null,
  Boolean,
  Number,
  String,
  Array,
  Object,
}

/** A JSON value. No lookup fails, so `json.get("a").at(0).asNumber()` needs no check on the way. */
export class Json {
  private constructor(
    readonly kind: JsonKind,
    /** A number keeps its digits, so that a 64-bit counter stays exact. */
    private text: string = "",
    private values: Json[] | null = null,
    private names: string[] | null = null,
  ) {}

  static parse(text: string): Attempt<Json> {
    const reader = new Reader(text);
    const value = Json.read(reader, 0);
    if (reader.peek() !== -1) reader.fail("the end");
    if (reader.error.length > 0) return Attempt.failure<Json>(ErrorCode.Invalid, reader.error);
    return Attempt.success<Json>(value);
  }

  /** The text as a JSON string, with its quotes. */
  static quote(text: string): string {
    const parts = ['"'];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 0x20 && code !== QUOTE && code !== BACKSLASH) continue;
      const escape = code < 0x20 ? "u00" + HEX.charAt(code >> 4) + HEX.charAt(code & 15) : text.charAt(at);
      parts.push(text.substring(start, at) + "\\" + escape);
      start = at + 1;
    }
    parts.push(text.substring(start) + '"');
    return parts.join("");
  }

  /** False if it is missing or null. */
  get exists(): bool {
    return this.kind > JsonKind.Null;
  }

  /** The items of an array, or the values of an object. */
  get items(): Json[] {
    const values = this.values;
    return values ? values : [];
  }

  get keys(): string[] {
    const names = this.names;
    return names ? names : [];
  }

  get(key: string): Json {
    return this.at(this.keys.lastIndexOf(key));
  }

  at(index: i32): Json {
    const items = this.items;
    return index >= 0 && index < items.length ? items[index] : new Json(JsonKind.Missing);
  }

  /** A number or a boolean is given as it was written. */
  asString(fallback: string = ""): string {
    return this.exists && this.kind < JsonKind.Array ? this.text : fallback;
  }

  /** Also reads a number that is sent as a string. */
  asNumber(fallback: f64 = NaN): f64 {
    return this.isNumeric() ? parseFloat(this.text) : fallback;
  }

  /** Drops a fraction. */
  asInteger(fallback: i64 = 0): i64 {
    if (!this.isNumeric()) return fallback;
    const number = parseFloat(this.text);
    const isExact = Math.abs(number) < 9.2e18 && !this.text.includes("e") && !this.text.includes("E");
    return isExact ? i64.parse(this.text, 10) : i64(number);
  }

  asBoolean(fallback: bool = false): bool {
    return this.kind === JsonKind.Boolean ? this.text === "true" : fallback;
  }

  private isNumeric(): bool {
    if (this.kind !== JsonKind.String) return this.kind === JsonKind.Number;
    const reader = new Reader(this.text);
    return reader.number().length === this.text.length && reader.error.length === 0;
  }

  private static read(reader: Reader, depth: i32): Json {
    const first = reader.peek();
    if (first === QUOTE) return new Json(JsonKind.String, reader.string());
    if (first === 0x5b || first === 0x7b) return Json.readMembers(reader, depth + 1, first === 0x7b);
    if (reader.word("true")) return new Json(JsonKind.Boolean, "true");
    if (reader.word("false")) return new Json(JsonKind.Boolean, "false");
    if (reader.word("null")) return new Json(JsonKind.Null);
    return new Json(JsonKind.Number, reader.number());
  }

  private static readMembers(reader: Reader, depth: i32, isObject: bool): Json {
    const values: Json[] = [];
    const names: string[] = [];
    const closing = isObject ? "}" : "]";
    if (depth > MAX_DEPTH) reader.fail("less nesting");
    reader.word(isObject ? "{" : "[");
    while (reader.error.length === 0 && !reader.word(closing)) {
      if (values.length > 0 && !reader.word(",")) reader.fail("a comma or " + closing);
      if (isObject) {
        names.push(reader.string());
        if (!reader.word(":")) reader.fail("a colon");
      }
      values.push(Json.read(reader, depth));
    }
    return new Json(isObject ? JsonKind.Object : JsonKind.Array, "", values, names);
  }
}

/** The tokens of RFC 8259. After its first failure it stays at the end. */
class Reader {
  error: string = "";
  private at: i32 = 0;

  constructor(private source: string) {}

  fail(expected: string): void {
    if (this.error.length === 0) {
      this.error = "not valid JSON: expected " + expected + " at character " + (this.at + 1).toString();
    }
    this.at = this.source.length;
  }

  /** The next character that is not white space, or -1. */
  peek(): i32 {
    let code = this.code();
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) {
      this.at++;
      code = this.code();
    }
    return code;
  }

  word(word: string): bool {
    this.peek();
    for (let index = 0; index < word.length; index++) {
      if (this.source.charCodeAt(this.at + index) !== word.charCodeAt(index)) return false;
    }
    this.at += word.length;
    return true;
  }

  number(): string {
    const start = this.at;
    this.skip(0x2d);
    if (!this.skip(0x30)) this.digits("a value");
    if (this.skip(0x2e)) this.digits("a digit");
    if (this.skip(0x65) || this.skip(0x45)) {
      if (!this.skip(0x2b)) this.skip(0x2d);
      this.digits("a digit");
    }
    return this.source.substring(start, this.at);
  }

  string(): string {
    if (!this.word('"')) this.fail("a string");
    const parts: string[] = [];
    while (this.error.length === 0) {
      const start = this.at;
      for (let code = this.code(); code >= 0x20 && code !== QUOTE && code !== BACKSLASH; code = this.code())
        this.at++;
      parts.push(this.source.substring(start, this.at));
      if (this.skip(QUOTE)) break;
      if (this.skip(BACKSLASH)) parts.push(this.escape());
      else this.fail("a closing quote");
    }
    return parts.join("");
  }

  private escape(): string {
    if (!this.skip(0x75)) {
      const index = this.code() < 0 ? -1 : ESCAPES.indexOf(this.source.charAt(this.at));
      if (index < 0) this.fail("an escape");
      else this.at++;
      return ESCAPED.charAt(index);
    }
    let unit = 0;
    for (let count = 0; count < 4; count++) {
      const code = this.code();
      const digit = HEX.indexOf(String.fromCharCode(code >= 0x41 ? code | 0x20 : code));
      if (digit < 0) this.fail("a hexadecimal digit");
      else this.at++;
      unit = (unit << 4) | digit;
    }
    return String.fromCharCode(unit);
  }

  private code(): i32 {
    return this.source.charCodeAt(this.at);
  }

  private skip(code: i32): bool {
    const found = this.code() === code;
    if (found) this.at++;
    return found;
  }

  private digits(expected: string): void {
    const start = this.at;
    while (this.code() >= 0x30 && this.code() <= 0x39) this.at++;
    if (this.at === start) this.fail(expected);
  }
}
