import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { findCredentialSecrets } from "../../shared/contracts/masking.ts";
import { findSecrets } from "../../shared/text/find-secrets.ts";
import { credentialSecrets } from "./credentials.ts";
import { clientSecrets } from "./oidc/providers.ts";

export function secretSearchHandler({ db, keyring }: ServiceContext): Handler {
  return handle(findCredentialSecrets, async ({ tenant, texts }) => {
    const secrets = await db.inTenant(
      tenant,
      async (tx) => [...(await credentialSecrets(tx, keyring)), ...(await clientSecrets(tx, keyring))],
      { readOnly: true },
    );
    return findSecrets(secrets, texts);
  });
}
