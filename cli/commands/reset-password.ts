import { request } from "../../shared/contracts/http-client.ts";
import { updateUser } from "../../shared/contracts/identity.ts";
import type { Settings } from "../../shared/settings.ts";
import { generatePassword } from "../../shared/tokens.ts";
import { connectionOf } from "../client/connection.ts";
import { print } from "../output.ts";

export async function resetPassword(settings: Settings, username: string): Promise<void> {
  const password = generatePassword();
  await request(await connectionOf(settings), updateUser, { username, password });
  print(`The new password of ${username} is ${password}`);
}
