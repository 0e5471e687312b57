import type { Service, ServiceContext } from "../../../shared/cluster/service.ts";
import { Egress } from "../../../shared/egress/egress.ts";
import { Background } from "../../../shared/loops.ts";
import { post } from "../providers/transport.ts";
import { trimFormerNames } from "./former-names.ts";
import { KnownNames } from "./known-names.ts";
import { Masker } from "./masker.ts";
import { OwnText } from "./own-text.ts";
import { forgetOldRequests, recordHandlers, storedRecords } from "./records.ts";
import { storedSecretsIn } from "./stored-secrets.ts";
import { takeTurn } from "./take-turn.ts";
import type { ModelGate } from "./turn.ts";

const TIDY_EVERY_MS = 3_600_000;

export type Gate = ModelGate &
  Pick<Service, "handlers"> &
  Readonly<{ start: () => void; stop: () => Promise<void> }>;

/** The one way to a model. ESLint keeps the rest of the service from the providers and from the network. */
export function createGate(context: ServiceContext): Gate {
  const { rpc, db, log, settings } = context;
  const egress = new Egress(settings.egressAllow);
  const knownNames = new KnownNames(rpc);
  const records = storedRecords(context);
  const background = new Background(log);

  return {
    turn: (request) => {
      const { tenant, provider } = request;
      const held = provider.api_key === undefined ? [] : [provider.api_key];
      return takeTurn(request, {
        knownNames: () => knownNames.of(tenant),
        storedSecretsIn: (texts) => storedSecretsIn(rpc, tenant, held, texts),
        records,
        post: (outgoing, signal) => post(egress, outgoing, signal),
      });
    },
    withoutSecrets: async (tenant, text) => {
      const stored = await storedSecretsIn(rpc, tenant, [], [text]);
      const known = stored.size > 0 ? await knownNames.of(tenant) : undefined;
      return new Masker({ known, stored, own: new OwnText([]), state: undefined }).withoutSecrets(text);
    },
    handlers: recordHandlers,
    start: () =>
      background.repeat("forget old requests and names", TIDY_EVERY_MS, async () => {
        await db.asSystem(forgetOldRequests);
        await db.asSystem(trimFormerNames);
      }),
    stop: async () => {
      await background.stop();
      egress.close();
    },
  };
}
