import * as openid from "openid-client";
import { isRecord } from "../../../shared/collections.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";

const MAX_CAUSES = 5;

/** A provider's own words, cut to what is safe to store and show. */
export function excerpt(text: unknown, length = 200): string {
  return String(text)
    .slice(0, length)
    .replace(/[^ -~]/g, "?");
}

function placeOf(url: string): string {
  const { origin, pathname } = URL.parse(url) ?? { origin: "the provider", pathname: "" };
  return excerpt(origin + pathname);
}

/** Something wrong with a provider, in words for an administrator. */
export class ProviderTrouble extends Error {
  override readonly name: string = "ProviderTrouble";

  static unreachable(url: string, cause: unknown): ProviderTrouble {
    return new ProviderTrouble(`cannot read ${placeOf(url)}: ${excerpt(messageOf(cause), 300)}`);
  }

  static otherIssuer(named: unknown): ProviderTrouble {
    return new ProviderTrouble(
      `the provider calls itself "${excerpt(named)}"; the issuer must be exactly that`,
    );
  }
}

/** The OAuth error code with which the provider refused, such as `invalid_client`. */
export function refusalOf(error: unknown): string | undefined {
  if (error instanceof openid.WWWAuthenticateChallengeError) {
    return excerpt(error.cause[0]?.parameters.error ?? "invalid_client", 64);
  }
  const hasCode =
    error instanceof openid.ResponseBodyError || error instanceof openid.AuthorizationResponseError;
  return hasCode ? excerpt(error.error, 64) : undefined;
}

/**
 * The library's errors hold tokens and claims in their causes, and a provider's descriptions may quote a code or a
 * secret. So only these words may reach a log.
 */
export function troubleOf(error: unknown): string {
  const refusal = refusalOf(error);
  if (refusal !== undefined) return `the provider answered ${refusal}`;

  let [current, innermost] = [error, messageOf(error)];
  for (let depth = 0; depth < MAX_CAUSES && isRecord(current); depth++) {
    if (current instanceof ProviderTrouble) return current.message;
    if (current instanceof Response) {
      const type = excerpt(current.headers.get("content-type") ?? "no content type", 64);
      return `the provider answered HTTP ${current.status} (${type}), and not as OpenID Connect does`;
    }
    if (current.attribute === "issuer" && isRecord(current.body)) {
      return ProviderTrouble.otherIssuer(current.body.issuer).message;
    }
    // The library's own errors have fixed words. Others, such as JSON's, quote what they read.
    if (typeof current.code === "string" && current.code.startsWith("OAUTH_")) innermost = messageOf(current);
    current = current.cause;
  }
  return excerpt(innermost, 300);
}
