import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { findChannelSecrets } from "../../shared/contracts/masking.ts";
import { findSecrets } from "../../shared/text/find-secrets.ts";
import { openChannels } from "./channel-rows.ts";
import { secretsOfChannel } from "./senders/redact.ts";

export function secretSearchHandler({ db, keyring }: ServiceContext): Handler {
  return handle(findChannelSecrets, async ({ tenant, texts }) => {
    const channels = await db.inTenant(tenant, (tx) => openChannels(tx, keyring), { readOnly: true });
    return findSecrets(channels.flatMap(secretsOfChannel), texts);
  });
}
