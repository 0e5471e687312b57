import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { duration, expecting, flag, resourceName, slug, text } from "./fields.ts";
import { certificates } from "./probes.ts";

// What the types of integration have in common.

/** Where an HTTP API starts. */
export function baseUrl(example: string): z.ZodString {
  const urlError = expecting(`an http:// or https:// URL, such as ${example}`);
  return text(2048, urlError)
    .refine((value) => /^https?:\/\/\S+$/i.test(value) && URL.canParse(value), {
      error: urlError,
      abort: true,
    })
    .refine((value) => {
      const { username, password } = new URL(value);
      return username === "" && password === "";
    }, "must not hold a user or password; store a credential and set `credential`")
    .refine((value) => !/[?#]/.test(value), "must have neither a query nor a fragment");
}

export const siteUrl = baseUrl("https://netbox.example.com");

/** As `openssl x509 -fingerprint -sha256` prints it, whichever way it was written. */
const fingerprint = z
  .string()
  .overwrite((value) => {
    const digits = value.replace(/^sha-?256(?: fingerprint)?[:=]|[:\s]/gi, "").toUpperCase();
    return digits.replace(/(..)(?!$)/g, "$1:");
  })
  .regex(
    /^[\dA-F]{2}(?::[\dA-F]{2}){31}$/,
    "must be a SHA-256 fingerprint: 64 hex digits, with or without colons",
  );

export const integrationFields = {
  name: resourceName,
  description: text(1024).optional(),
  partition: slug
    .default(DEFAULT_PARTITION)
    .describe("Its agents make the calls, and its devices are the result"),
  agent: slug.optional().describe("Call through this agent only"),
  verify: flag.default(true).describe("Check the certificate's chain and name"),
  ca: certificates.optional().describe("Trust these certificates instead of the agent's"),
  fingerprints: z
    .array(fingerprint)
    .min(1)
    .max(64)
    .optional()
    .describe("Trust only the certificates with these SHA-256 fingerprints, whoever signed them"),
  timeout: duration("1s", "100s").default("30s").describe("For each request"),
  paused: flag.default(false).describe("Suspends the schedule; it can still be run on demand"),
};

export const siteFields = { url: siteUrl, credential: resourceName.describe("Of type token") };

export function interval(fallback: string): z.ZodDefault<z.ZodString> {
  return duration("10s", "7d").default(fallback).describe("From the end of one run to the next");
}

export const onMissing = z
  .enum(["keep", "delete"])
  .default("keep")
  .describe("What a complete run does with a device that has gone, and that nothing else knows");
