import { createHash } from "node:crypto";
import loadWabt from "wabt";
import type { PluginModule } from "../../agent/plugins/contract.ts";
import { HOST_SIGNATURES } from "../../shared/plugins/wasm/signatures.ts";

const wabt = await loadWabt();
const FEATURES = { exceptions: true, tail_call: true, threads: true, memory64: true, multi_memory: true };

/** The text format as bytes, with a name section. It is not validated, so a test can write a bad module. */
export function wat(text: string): Uint8Array {
  const module = wabt.parseWat("test.wat", text, FEATURES);
  try {
    return module.toBinary({ write_debug_names: true }).buffer.slice();
  } finally {
    module.destroy();
  }
}

/** A data segment with this text, or this object as JSON. */
export function data(at: number, value: string | object): string {
  const bytes = Buffer.from(typeof value === "string" ? value : JSON.stringify(value));
  return `(data (i32.const ${at}) "${bytes.toString("hex").replace(/../g, "\\$&")}")`;
}

/** A module with these fields, which imports each host function that they name, such as `$log` or `$fd_write`. */
export function guest(fields: string, memory = `(memory (export "memory") 1)`): Uint8Array {
  const imports = [...HOST_SIGNATURES].flatMap(([fullName, { params, results }]) => {
    const [module, name] = fullName.split(".");
    if (!new RegExp(`\\$${name}\\b`).test(fields)) return [];
    const type = `(param ${params.join(" ")}) (result ${results.join(" ")})`;
    return `(import "${module}" "${name}" (func $${name} ${type}))`;
  });
  return wat(`(module ${imports.join("\n")} ${memory} ${fields})`);
}

/** A module whose `run_check` submits each of these. Text is submitted as it is. */
export function submitting(...results: (string | object)[]): Uint8Array {
  let end = 0;
  const parts = results.map((result) => {
    const length = Buffer.byteLength(typeof result === "string" ? result : JSON.stringify(result));
    const at = (end += length) - length;
    return {
      data: data(at, result),
      call: `(drop (call $submit_result (i32.const ${at}) (i32.const ${length})))`,
    };
  });
  return guest(
    `${parts.map((part) => part.data).join("")} (func (export "run_check") ${parts.map(({ call }) => call).join("")})`,
    `(memory (export "memory") ${Math.floor(end / 65_536) + 1})`,
  );
}

export function moduleOf(bytes: Uint8Array): PluginModule {
  return { sha256: createHash("sha256").update(bytes).digest("hex"), load: async () => bytes };
}
