import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { toRookeryError } from "../../shared/cluster/actions.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import {
  FAILURE_PARAMETER,
  OIDC_CALLBACK_PATH,
  OIDC_FLOW_SECONDS,
  OIDC_PATH,
  finishOidcSignIn,
  type SignInFailure,
} from "../../shared/contracts/sign-in-providers.ts";
import { anonymous, cookieName, isSecure, setSession } from "./caller.ts";
import { inRequestSpan } from "./request-span.ts";

const FLOW_COOKIE = "rookery_sign_in";
/** Longer than its flow, so that someone who was slow is told just that. */
const FLOW_COOKIE_SECONDS = 6 * OIDC_FLOW_SECONDS;

function setFlow(request: FastifyRequest, reply: FastifyReply, flow: string, maxAge: number): void {
  // Lax, because it must come back with a browser that the provider's site sends here.
  const options = {
    path: OIDC_PATH,
    httpOnly: true,
    sameSite: "lax",
    secure: isSecure(request),
    maxAge,
  } as const;
  reply.setCookie(cookieName(request, FLOW_COOKIE), flow, options);
}

/** Binds a sign-in to this browser. */
export function keepFlow(request: FastifyRequest, reply: FastifyReply, flow: string): void {
  const { consoleUrl, headers } = request;
  if (headers.origin !== undefined && headers.origin !== consoleUrl) {
    throw new RookeryError(
      "conflict",
      `the provider sends people back to ${consoleUrl ?? ""}; open Rookery there, or set ROOKERY_PUBLIC_URL to this address`,
    );
  }
  setFlow(request, reply, flow, FLOW_COOKIE_SECONDS);
}

/** The path stays as it was checked: resolving its dots could turn `/.//host` into `//host`. */
function withFailure(path: string, failure: SignInFailure): string {
  const [page = "/"] = path.split("#");
  return `${page}${page.includes("?") ? "&" : "?"}${FAILURE_PARAMETER}=${failure}`;
}

/** A person sees this answer, so it always leads to a page of the console. */
export function addOidcCallback(app: FastifyInstance, { rpc, log }: ServiceContext): void {
  app.get(OIDC_CALLBACK_PATH, { exposeHeadRoute: false }, (request, reply) =>
    inRequestSpan(request, reply, async () => {
      const input = {
        query: request.url.replace(/^[^?]*/, ""),
        flow: request.cookies[cookieName(request, FLOW_COOKIE)],
      };
      const outcome = await rpc(finishOidcSignIn, input, { origin: anonymous(request) }).catch(
        (error: unknown) => {
          log.warn(`cannot finish a sign-in: ${toRookeryError(error, log).message}`);
          return { return_to: "/", failure: "unavailable" as const };
        },
      );
      if ("failure" in outcome) return reply.redirect(withFailure(outcome.return_to, outcome.failure), 303);
      setFlow(request, reply, "", 0);
      setSession(request, reply, outcome.token, new Date(outcome.expires_at));
      return reply.redirect(outcome.return_to, 303);
    }),
  );
}
