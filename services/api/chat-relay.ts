import { randomUUID } from "node:crypto";
import type { OutgoingHttpHeaders } from "node:http";
import { PassThrough } from "node:stream";
import { isDeepStrictEqual } from "node:util";
import type { FastifyReply, FastifyRequest } from "fastify";
import { Tunnel, generateTunnelKey } from "../../shared/bus/tunnel.ts";
import { toRookeryError } from "../../shared/cluster/actions.ts";
import { errorBodyOf, type Origin } from "../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import {
  beginAnswer,
  chat,
  fromAssistant,
  tunnelKeyLabel,
  type ChatAnswer,
  type ChatEvent,
  type FromAssistant,
  type ToAssistant,
  type ToolUse,
} from "../../shared/contracts/assistant-chat.ts";
import { RookeryError, codeOf } from "../../shared/contracts/errors.ts";
import { errorOf } from "../../shared/contracts/http-client.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { identifyCaller } from "./caller.ts";
import { EVENT_STREAM_HEADERS, event } from "./live-stream.ts";

export type Exchange = Readonly<{
  request: FastifyRequest;
  reply: FastifyReply;
  origin: Origin;
  input: object;
}>;

const CHECK_EVERY_MS = 5000;

/** Tools run with the permissions that the question came with, so it ends when those do. */
async function hasSameRights({ rpc }: ServiceContext, { request, origin }: Exchange): Promise<boolean> {
  try {
    const { principal } = await identifyCaller(rpc, request);
    return isDeepStrictEqual(principal?.permissions, origin.principal?.permissions);
  } catch (error) {
    return codeOf(error) === "unavailable";
  }
}

/** A question that is not admitted throws before `started`. Whoever goes away cancels theirs. */
async function relay(
  context: ServiceContext,
  exchange: Exchange,
  onProgress: (progress: ChatEvent) => void,
): Promise<ChatAnswer> {
  const question = parse(chat.input, exchange.input);
  const [id, key] = [randomUUID(), generateTunnelKey()];
  const heard = new PassThrough({ objectMode: true });
  const fail = (error: RookeryError): void => void heard.push({ event: "error", data: errorBodyOf(error) });
  const tunnel = new Tunnel<FromAssistant, ToAssistant>(context.bus, {
    purpose: "question",
    id,
    key,
    end: "api",
    incoming: fromAssistant,
    onMessage: (message) => heard.push(message),
    onBroken: (why) => fail(new RookeryError("unavailable", `${why}; ask again`)),
  });
  const leave = (): void => fail(new RookeryError("invalid", "the asker went away"));
  if (exchange.reply.raw.destroyed) leave();
  exchange.reply.raw.once("close", leave);
  const checks = setInterval(() => {
    void hasSameRights(context, exchange).then((same) => {
      if (!same)
        fail(new RookeryError("forbidden", "the asker's permissions have changed since the question"));
    });
  }, CHECK_EVERY_MS);

  try {
    await tunnel.listen();
    const sealed_key = context.keyring.seal(key.toString("base64"), tunnelKeyLabel(id));
    const input = { ...question, tunnel: id, sealed_key };
    const { conversation_id } = await context.rpc(beginAnswer, input, { origin: exchange.origin });
    tunnel.beat();
    onProgress({ event: "started", data: { conversation_id } });

    let answer = "";
    const tool_calls: ToolUse[] = [];
    for await (const message of heard as AsyncIterable<FromAssistant>) {
      if (message.event === "error") throw errorOf(message.data);
      if (message.event === "finished") {
        const queries = tool_calls.flatMap((each) => each.queries);
        return { answer, conversation_id, queries, tool_calls, ...message.data };
      }
      if (message.event === "text") answer += message.data.text;
      else tool_calls.push(message.data);
      onProgress(message);
    }
    throw new Error("a question's messages never end by themselves");
  } finally {
    clearInterval(checks);
    tunnel.send({ event: "cancel" });
    tunnel.close();
  }
}

export function answerWhole(context: ServiceContext, exchange: Exchange): Promise<ChatAnswer> {
  return relay(context, exchange, () => undefined);
}

/** An answer is bounded, so a reader that is slow needs no limit of its own. */
export async function answerInEvents(context: ServiceContext, exchange: Exchange): Promise<void> {
  const { reply } = exchange;
  const tell = ({ event: name, data }: ChatEvent): void => {
    if (name === "started") {
      const headers = reply.getHeaders() as OutgoingHttpHeaders;
      reply.hijack().raw.writeHead(200, { ...headers, ...EVENT_STREAM_HEADERS });
    }
    reply.raw.write(event(name, data));
  };
  // A model may think for longer than a proxy waits.
  const keepAlive = setInterval(() => reply.raw.headersSent && reply.raw.write(":\n\n"), CHECK_EVERY_MS);
  try {
    tell({ event: "done", data: await relay(context, exchange, tell) });
  } catch (error) {
    if (!reply.raw.headersSent) throw error;
    reply.raw.write(event("error", errorBodyOf(toRookeryError(error, context.log))));
  } finally {
    clearInterval(keepAlive);
  }
  reply.raw.end();
}
