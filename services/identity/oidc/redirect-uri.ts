import type { Origin } from "../../../shared/cluster/rpc.ts";
import { OIDC_CALLBACK_PATH } from "../../../shared/contracts/sign-in-providers.ts";

export const NO_PUBLIC_URL =
  "Rookery does not know its own address, to which the provider must send people back; set ROOKERY_PUBLIC_URL";

export function redirectUriOf({ console_url }: Origin): string | undefined {
  return console_url === undefined ? undefined : console_url + OIDC_CALLBACK_PATH;
}
