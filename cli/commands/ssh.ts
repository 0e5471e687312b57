import {
  MAX_KNOWN_HOSTS_BYTES,
  acceptHostKey,
  importHostKeys,
  listHostKeys,
} from "../../shared/contracts/host-keys.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import {
  getSshAuthority,
  rotateSshAuthority,
  type RotationStep,
} from "../../shared/contracts/ssh-authority.ts";
import { endSession, listSessions } from "../../shared/contracts/terminals.ts";
import type { Settings } from "../../shared/settings.ts";
import { decodeText } from "../../shared/text-file.ts";
import { connectionOf } from "../client/connection.ts";
import { print, table } from "../output.ts";
import { aboutFile, readInput } from "../read-input.ts";

const AFTER: Readonly<Record<RotationStep, string>> = {
  publish: "Enrol every device with both keys, and then run `rookery ssh rotate-ca activate`.",
  activate: "Once the old key's certificates have expired, run `rookery ssh rotate-ca retire`.",
  retire: "Enrol the devices again, so that they stop trusting the old key.",
  cancel: "The new key is erased.",
};

export async function caCommand(settings: Settings): Promise<void> {
  const { keys } = await request(await connectionOf(settings), getSshAuthority, {});
  print(...keys.map(({ public_key }) => public_key));
}

export async function rotateCommand(
  settings: Settings,
  step: RotationStep,
  { force = false }: Readonly<{ force?: boolean }>,
): Promise<void> {
  const { keys } = await request(await connectionOf(settings), rotateSshAuthority, { step, force });
  const rows = keys.map(({ state, fingerprint, signed_until }) => [state, fingerprint, signed_until ?? "-"]);
  print(...table([["STATE", "FINGERPRINT", "SIGNED UNTIL"], ...rows]), "", AFTER[step]);
}

export async function hostKeysCommand(
  settings: Settings,
  { all }: Readonly<{ all?: boolean }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  const rows: string[][] = [];
  let cursor: string | undefined;
  do {
    const page = await request(connection, listHostKeys, {
      status: all ? undefined : "pending",
      limit: MAX_PAGE_SIZE,
      cursor,
    });
    rows.push(...page.results.map((key) => [key.id, key.status, key.partition, key.host, key.fingerprint]));
    cursor = page.pagination.next_cursor ?? undefined;
  } while (cursor !== undefined);
  if (rows.length === 0) {
    print(all ? "There are no host keys." : "No host key waits for review.");
    return;
  }
  print(table([["ID", "STATUS", "PARTITION", "HOST", "FINGERPRINT"], ...rows]).join("\n"));
}

export async function importCommand(
  settings: Settings,
  file: string,
  { partition }: Readonly<{ partition?: string }>,
): Promise<void> {
  const bytes = await readInput(file, MAX_KNOWN_HOSTS_BYTES);
  const connection = await connectionOf(settings);
  const { imported, unchanged, warnings } = await aboutFile(file, () =>
    request(connection, importHostKeys, { known_hosts: decodeText(bytes), partition }),
  );
  print(...warnings, `${imported} imported, ${unchanged} unchanged`);
}

export async function acceptCommand(settings: Settings, id: string): Promise<void> {
  const { host, fingerprint } = await request(await connectionOf(settings), acceptHostKey, { id });
  print(`${host} is trusted with ${fingerprint}`);
}

export async function sessionsCommand(settings: Settings): Promise<void> {
  const { results } = await request(await connectionOf(settings), listSessions, {
    status: "open",
    limit: MAX_PAGE_SIZE,
  });
  if (results.length === 0) {
    print("No terminal is open.");
    return;
  }
  const rows = results.map((each) => [
    each.id,
    each.username,
    `${each.principal}@${each.device_name}`,
    each.agent ?? "",
    each.opened_at ?? "",
  ]);
  print(...table([["ID", "USER", "TARGET", "AGENT", "OPENED"], ...rows]));
}

export async function endCommand(settings: Settings, id: string): Promise<void> {
  const { username, device_name } = await request(await connectionOf(settings), endSession, { id });
  print(`Ended the session of ${username} on ${device_name}`);
}
