import { handle, type Service, type ServiceContext } from "../../shared/cluster/service.ts";
import { authenticate, checkIdentityReady, recheckPrincipal } from "../../shared/contracts/identity.ts";
import { Background } from "../../shared/loops.ts";
import { accountHandlers } from "./account.ts";
import { apiKeyHandlers } from "./api-keys.ts";
import { auditHandler } from "./audit.ts";
import { credentialHandlers } from "./credentials.ts";
import { prepareIdentity } from "./first-start.ts";
import { OidcClient } from "./oidc/client.ts";
import { providerHandlers } from "./oidc/providers.ts";
import { OidcSignIn } from "./oidc/sign-in.ts";
import { trialHandler } from "./oidc/trial.ts";
import { identify, recheck } from "./principals.ts";
import { quotaHandlers } from "./quotas.ts";
import { credentialRuleHandlers } from "./rules/handlers.ts";
import { secretSearchHandler } from "./secret-search.ts";
import { sessionHandlers, sweepExpired } from "./sessions.ts";
import { tenantHandlers } from "./tenants.ts";
import { totpHandlers } from "./totp/enrolment.ts";
import { userHandlers } from "./users.ts";

const SWEEP_EVERY_MS = 600_000;

/** Tenants, users, signing in, keys, the audit log, sealed credentials and the rules for their use. */
export function createIdentity(context: ServiceContext): Service {
  const { db } = context;
  const background = new Background(context.log);
  const oidc = new OidcClient(context.keyring, context.settings.egressAllow);

  return {
    handlers: [
      handle(authenticate, (input) => db.asSystem((tx) => identify(tx, input))),
      handle(recheckPrincipal, (input) => db.asSystem((tx) => recheck(tx, input), { readOnly: true })),
      handle(checkIdentityReady, () => db.asSystem(() => Promise.resolve({}))),
      ...sessionHandlers(context),
      ...accountHandlers(db),
      ...totpHandlers(context),
      ...providerHandlers(context),
      ...new OidcSignIn(context, oidc).handlers,
      trialHandler(oidc),
      ...tenantHandlers(db),
      ...quotaHandlers,
      ...userHandlers,
      ...apiKeyHandlers(db),
      ...credentialHandlers(context),
      secretSearchHandler(context),
      ...credentialRuleHandlers(context),
      auditHandler,
    ],
    prepare: () => prepareIdentity(context),
    start: () =>
      background.repeat("delete expired sessions", SWEEP_EVERY_MS, () => db.asSystem(sweepExpired)),
    stop: () => background.stop().finally(() => oidc.close()),
  };
}
