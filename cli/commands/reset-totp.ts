import { resetTotp } from "../../shared/contracts/account.ts";
import { request } from "../../shared/contracts/http-client.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { print } from "../output.ts";

export async function resetSecondFactor(settings: Settings, username: string): Promise<void> {
  const { had_totp } = await request(await connectionOf(settings), resetTotp, { username });
  print(had_totp ? `Removed the second factor of ${username}` : `${username} has no second factor`);
}
