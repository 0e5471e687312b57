import { z } from "zod";
import { action, type Action } from "./action.ts";
import { object, slug } from "./fields.ts";

// What the assistant asks other services before it sends anything to a model.

export const listKnownNames = action({
  name: "query.listKnownNames",
  summary: "Every name that a host of the tenant has or had",
  access: "internal",
  timeoutMs: 30_000,
  input: object({ tenant: slug, unless: z.string().optional().describe("The digest of the caller's copy") }),
  output: z.object({
    digest: z.string(),
    names: z.array(z.string()).nullable().describe("Null if the caller's copy is current"),
  }),
});

const secretSearch = object({ tenant: slug, texts: z.array(z.string()) });
const secretPlaces = z.array(z.object({ index: z.number(), start: z.number(), end: z.number() }));
export type SecretPlace = z.output<typeof secretPlaces>[number];

/** The texts go to the service that has the secrets, so that no secret goes anywhere. */
function searchBy(service: string): Action<typeof secretSearch, typeof secretPlaces> {
  return action({
    name: `${service}.findStoredSecrets`,
    summary: "Where the secrets that this service keeps for a tenant stand in some texts",
    access: "internal",
    timeoutMs: 30_000,
    input: secretSearch,
    output: secretPlaces,
  });
}

export const findCredentialSecrets = searchBy("identity");
export const findChannelSecrets = searchBy("notifier");
