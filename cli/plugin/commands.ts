import { RookeryError, codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { print } from "../output.ts";
import { build } from "./build.ts";
import { ENTRY_FILE } from "./compile.ts";
import { scaffold } from "./scaffold.ts";

/** A full disk or a folder that is not the user's is no internal error. */
function unwritable(dir: string): (cause: unknown) => never {
  return (cause) => {
    if (!/^E[A-Z]+$/.test(codeOf(cause) ?? "")) throw cause;
    throw new RookeryError("invalid", `cannot write in ${dir}: ${messageOf(cause)}`, { cause });
  };
}

export async function newCommand(dir: string, template: string): Promise<void> {
  await scaffold(dir, template).catch(unwritable(dir));
  print(
    `Made ${dir}. The check is in ${ENTRY_FILE}, and what it may reach in plugin.yaml.`,
    `  Try it:   rookery plugin run ${dir}`,
    `  Pack it:  rookery plugin build ${dir}`,
  );
}

export async function buildCommand(dir: string): Promise<void> {
  const { path, sha256, warnings } = await build(dir).catch(unwritable(dir));
  for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
  print(`Bundle:   ${path}`, `SHA-256:  ${sha256}`, `Checksum: ${path}.sha256`);
}
