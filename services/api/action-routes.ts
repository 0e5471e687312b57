import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { authorize } from "../../shared/cluster/call.ts";
import type { Origin } from "../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import type { Action, OutputOf, Route } from "../../shared/contracts/action.ts";
import { downloadEdgePackage } from "../../shared/contracts/agents.ts";
import { chat, streamChat } from "../../shared/contracts/assistant-chat.ts";
import { ROUTED_ACTIONS } from "../../shared/contracts/catalogue.ts";
import { getMetrics } from "../../shared/contracts/cluster.ts";
import { getDeviceMetrics } from "../../shared/contracts/device-metrics.ts";
import { signIn, signOut } from "../../shared/contracts/identity.ts";
import { downloadPlugin } from "../../shared/contracts/plugins.ts";
import { exportQuery } from "../../shared/contracts/query.ts";
import { REPORT_POLICY, getReportCsv, getReportHtml } from "../../shared/contracts/reports.ts";
import { getSshAuthorityText } from "../../shared/contracts/ssh-authority.ts";
import { startOidcSignIn } from "../../shared/contracts/sign-in-providers.ts";
import { CSV_TYPE, asFile } from "../../shared/srql/csv.ts";
import { anonymous, identifyCaller, refuseOtherSites, setSession } from "./caller.ts";
import { answerInEvents, answerWhole, type Exchange } from "./chat-relay.ts";
import { keepFlow } from "./oidc-browser.ts";
import { inputOf } from "./request-input.ts";
import { inRequestSpan } from "./request-span.ts";

type Presenter<Output = unknown> = Readonly<{
  /** Set when the answer is not JSON. */
  mediaType?: string;
  present: (output: Output, request: FastifyRequest, reply: FastifyReply) => unknown;
}>;

function presenter<A extends Action>(contract: A, definition: Presenter<OutputOf<A>>): [Action, Presenter] {
  return [contract, definition as Presenter];
}

const PROMETHEUS_TEXT: Presenter<string> = {
  mediaType: "text/plain; version=0.0.4; charset=utf-8",
  present: (text) => text,
};

function download(mediaType: string): Presenter<{ file_name: string; base64: string }> {
  return {
    mediaType,
    present: ({ file_name, base64 }, _, reply) => {
      reply.header("content-disposition", `attachment; filename="${file_name}"`);
      return Buffer.from(base64, "base64");
    },
  };
}

function sendCsv(reply: FastifyReply, fileName: string, text: string): string {
  reply.header("content-disposition", `attachment; filename="${fileName}"`);
  return asFile(text);
}

/** The actions whose answer over HTTP is not just their output. */
export const PRESENTERS: ReadonlyMap<Action, Presenter> = new Map([
  presenter(signIn, {
    present: ({ token = "", ...session }, request, reply) => {
      setSession(request, reply, token, new Date(session.expires_at));
      return session;
    },
  }),
  presenter(startOidcSignIn, {
    present: ({ flow = "", url }, request, reply) => {
      keepFlow(request, reply, flow);
      return { url };
    },
  }),
  presenter(signOut, {
    present: (output, request, reply) => {
      setSession(request, reply, "", new Date(0));
      return output;
    },
  }),
  presenter(downloadEdgePackage, download("application/gzip")),
  presenter(downloadPlugin, download("application/zip")),
  presenter(exportQuery, {
    mediaType: CSV_TYPE,
    present: (text, _, reply) => sendCsv(reply, "query.csv", text),
  }),
  presenter(getReportCsv, {
    mediaType: CSV_TYPE,
    present: ({ file_name, text }, _, reply) => sendCsv(reply, file_name, text),
  }),
  presenter(getReportHtml, {
    mediaType: "text/html; charset=utf-8",
    present: ({ file_name, text }, _, reply) => {
      reply.header("content-disposition", `inline; filename="${file_name}"`);
      reply.header(
        "content-security-policy",
        `${REPORT_POLICY}; frame-ancestors 'none'; sandbox allow-modals`,
      );
      return text;
    },
  }),
  presenter(getSshAuthorityText, { mediaType: "text/plain; charset=utf-8", present: (text) => text }),
  presenter(getMetrics, PROMETHEUS_TEXT),
  presenter(getDeviceMetrics, PROMETHEUS_TEXT),
]);

/** The actions that take more than one call. */
const RELAYS = new Map<Action, (context: ServiceContext, exchange: Exchange) => Promise<unknown>>([
  [chat, answerWhole],
  [streamChat, answerInEvents],
]);

function addRoute(app: FastifyInstance, context: ServiceContext, contract: Action, route: Route): void {
  const { rpc } = context;
  const relay = RELAYS.get(contract);
  const origins = new WeakMap<FastifyRequest, Origin>();
  const special = PRESENTERS.get(contract);

  app.route({
    method: route.method,
    url: route.path.replace(/\{(\w+)\}/g, ":$1"),
    ...(route.maxBodyBytes !== undefined && { bodyLimit: route.maxBodyBytes }),
    // A HEAD would use up a download that works once.
    exposeHeadRoute: contract.audit === undefined,
    // Before the body is read, so that only those who may can make this node take a large one.
    preParsing: (request, reply) =>
      inRequestSpan(request, reply, async () => {
        if (contract.access === "public") refuseOtherSites(request);
        const origin = contract.access === "public" ? anonymous(request) : await identifyCaller(rpc, request);
        authorize(contract.access, origin.principal);
        origins.set(request, origin);
      }),
    handler: (request, reply) =>
      inRequestSpan(request, reply, async () => {
        const [input, origin = {}] = [await inputOf(route, request), origins.get(request)];
        if (relay) return relay(context, { request, reply, origin, input });
        const output = await rpc(contract, input, { origin });
        reply.code(route.status ?? 200);
        if (special?.mediaType) reply.type(special.mediaType);
        return special ? special.present(output, request, reply) : output;
      }),
  });
}

export function addActionRoutes(app: FastifyInstance, context: ServiceContext): void {
  for (const contract of ROUTED_ACTIONS) if (contract.route) addRoute(app, context, contract, contract.route);
}
