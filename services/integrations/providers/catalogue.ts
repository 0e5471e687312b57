import type { IntegrationSpec, IntegrationType, SpecOf } from "../../../shared/contracts/integrations.ts";
import { awx } from "../awx/controller.ts";
import type { Provider } from "../provider.ts";
import { proxmox } from "../proxmox/provider.ts";
import { armis } from "./armis.ts";
import { nautobot } from "./nautobot.ts";
import { netbox } from "./netbox.ts";

const PROVIDERS: { readonly [Type in IntegrationType]: Provider<SpecOf<Type>> } = {
  proxmox,
  netbox,
  nautobot,
  armis,
  awx,
};

export function providerOf({ type }: IntegrationSpec): Provider<IntegrationSpec> {
  return PROVIDERS[type] as Provider<IntegrationSpec>;
}
