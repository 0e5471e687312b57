import { log as writeLine } from "./host/env";
import { encodeUtf8 } from "./text";

function write(level: i32, message: string): void {
  const bytes = encodeUtf8(message);
  writeLine(level, bytes.dataStart, bytes.length);
}

/** Lines that are kept with the run's result. They need the capability `log`. */
export class log {
  static debug(message: string): void {
    write(0, message);
  }
  static info(message: string): void {
    write(1, message);
  }
  static warn(message: string): void {
    write(2, message);
  }
  static error(message: string): void {
    write(3, message);
  }
}
