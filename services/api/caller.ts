import type { FastifyReply, FastifyRequest } from "fastify";
import type { Origin, Rpc } from "../../shared/cluster/rpc.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { object, slug } from "../../shared/contracts/fields.ts";
import { authenticate } from "../../shared/contracts/identity.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { plainAddress } from "../../shared/plain-address.ts";

export const SESSION_COOKIE = "rookery_session";
const tenantHeader = object({ "X-Tenant": slug.optional() });

/** Browsers share cookies among the ports of a host, and two instances may run side by side. */
export function cookieName(request: FastifyRequest, name = SESSION_COOKIE): string {
  const port = /:(\d+)$/.exec(request.host)?.[1];
  return port === undefined ? name : `${name}_${port}`;
}

export function isSecure(request: FastifyRequest): boolean {
  return request.protocol === "https";
}

export function setSession(request: FastifyRequest, reply: FastifyReply, token: string, expires: Date): void {
  reply.setCookie(cookieName(request), token, {
    path: "/",
    httpOnly: true,
    sameSite: "strict",
    secure: isSecure(request),
    expires,
  });
}

/** SameSite does not keep out another port or subdomain of the same site, so the page's origin is checked too. */
export function refuseOtherSites(request: FastifyRequest): void {
  const { origin, "sec-fetch-site": site } = request.headers;
  const isOwn =
    site === undefined
      ? origin === undefined || URL.parse(origin)?.host === request.host
      : site === "same-origin" || site === "none";
  if (!isOwn)
    throw new RookeryError("forbidden", "a page of another origin must use an API key, not a session");
}

function credentialsOf(
  request: FastifyRequest,
): Readonly<{ type: "api_key" | "session"; token: string }> | undefined {
  const { authorization } = request.headers;
  if (authorization !== undefined) {
    const token = /^Bearer +(\S+) *$/i.exec(authorization)?.[1];
    if (token !== undefined) return { type: "api_key", token };
  }
  const token = request.cookies[cookieName(request)];
  if (!token) return undefined;
  refuseOtherSites(request);
  return { type: "session", token };
}

export function anonymous(request: FastifyRequest): Origin {
  return { address: plainAddress(request.ip), console_url: request.consoleUrl };
}

/** Who sent a request. It has no principal if it came with neither a key nor a session. */
export async function identifyCaller(
  rpc: Rpc,
  request: FastifyRequest,
  chosenTenant?: string,
): Promise<Origin> {
  const credentials = credentialsOf(request);
  if (!credentials) return anonymous(request);
  const tenant =
    chosenTenant ?? parse(tenantHeader, { "X-Tenant": request.headers["x-tenant"] || undefined })["X-Tenant"];
  return { ...anonymous(request), ...(await rpc(authenticate, { ...credentials, tenant })) };
}
