import { z } from "zod";
import { pattern } from "./fields.ts";

export const MAX_BUNDLE_BYTES = 32 * 1024 * 1024;
export const MAX_MODULE_BYTES = 64 * 1024 * 1024;

export const sha256 = z.preprocess(
  (value: string) => (typeof value === "string" ? value.toLowerCase() : value),
  pattern(/^[\da-f]{64}$/, "a SHA-256 as 64 hex digits"),
);

/** `statement` stays text, since it is what was signed. */
export const signedRelease = z.object({ statement: z.string(), signature: z.string() });
export type SignedRelease = z.output<typeof signedRelease>;

/** All that a tenant's agents may run. The key is null until its first approval. */
export const releaseSet = z.object({ key: z.string().nullable(), releases: z.array(signedRelease) });
export type ReleaseSet = z.output<typeof releaseSet>;

/** On a poller, followed by a module's SHA-256. */
export const MODULES_PATH = "/modules/";
