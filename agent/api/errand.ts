import { attach } from "../../shared/attachments.ts";
import { range } from "../../shared/collections.ts";
import {
  apiErrand,
  MAX_REPLY_BYTES,
  type ApiReply,
  type ApiRequest,
} from "../../shared/contracts/api-errand.ts";
import type { Finding, ProbeSecret } from "../../shared/contracts/probes.ts";
import { finding } from "../probes/finding.ts";
import type { Names } from "../probes/names.ts";
import type { Run } from "../probes/run.ts";
import { ApiClient, TOO_LARGE, type Headers } from "./client.ts";
import { signIn, withoutTokens } from "./sign-in.ts";

const CONNECTIONS = 4;
const POSTPONED: ApiReply = { failure: "postponed", message: "the agent had no time left for it" };

function make(client: ApiClient, request: ApiRequest, headers: Headers): Promise<ApiReply> {
  if ("get" in request) return client.call(request.get, headers);
  const { api, template, body } = request.launch;
  return client.call(`${api}/job_templates/${template}/launch/`, headers, { type: "application/json", body });
}

/** What does not fit into one answer is asked for again. */
function packed(all: readonly ApiReply[]): Finding {
  const replies = [...all];
  for (;;) {
    const attachment = attach(replies);
    if (attachment !== undefined) return { ...finding("OK", "called"), attachments: { replies: attachment } };
    const answered = range(replies.length).filter((index) => "body" in (replies[index] ?? {}));
    if (answered.length === 0) return finding("UNKNOWN", "the replies cannot be packed");
    for (const index of answered.slice(answered.length >> 1))
      replies[index] = answered.length === 1 ? TOO_LARGE : POSTPONED;
  }
}

/** Calls another system's API for an integration. */
export async function callApi(
  run: Run,
  given: unknown,
  [secret]: readonly ProbeSecret[],
  names: Names,
): Promise<Finding> {
  const { data: errand } = apiErrand.safeParse(given);
  if (!errand) return finding("UNKNOWN", "this agent does not understand the call; upgrade it");
  if (secret?.type !== "token") return finding("UNKNOWN", "the credential is not of type token");

  const [replies, tokens] = [errand.requests.map(() => POSTPONED), [secret.token]];
  const finish = (): Finding => packed(replies.map((reply) => withoutTokens(reply, tokens)));
  run.atDeadline = finish;
  const client = new ApiClient(run, names, errand);
  const signedIn = await signIn(client, errand.auth, secret);
  if (signedIn.refusal) {
    replies.fill(signedIn.refusal);
    return finish();
  }
  tokens.push(...Object.values(signedIn.headers));

  const queue = [...errand.requests.entries()];
  let bytes = 0;
  const work = async (): Promise<void> => {
    for (let next = queue.shift(); next && !run.ended; next = queue.shift()) {
      const reply = (replies[next[0]] = await make(client, next[1], signedIn.headers));
      if ("body" in reply) bytes += reply.body.length;
      // The rest would fare the same, or must wait as this one does.
      const isShared = "failure" in reply ? !client.hasConnected : reply.status === 429;
      if (isShared)
        for (const [index] of queue.splice(0)) replies[index] = "failure" in reply ? reply : POSTPONED;
      if (bytes > MAX_REPLY_BYTES) queue.length = 0;
    }
  };
  await Promise.all(range(CONNECTIONS).map(work));
  return finish();
}
