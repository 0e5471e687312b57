import type { ChannelSpec } from "../../../shared/contracts/channels.ts";
import type { HttpSecret } from "../../../shared/contracts/probes.ts";
import { basicToken } from "./post.ts";

/** Shorter parts of a secret URL are words such as `services`, and hiding them would only garble the answer. */
const SHORTEST_SECRET_PART = 9;

export function secretsOfChannel(channel: ChannelSpec): string[] {
  if (channel.type === "webhook") return [channel.secret || ""];
  if (channel.type === "pagerduty") return [channel.routing_key ?? ""];
  if (channel.type !== "slack" || channel.url === undefined) return [];
  const { pathname, search } = new URL(channel.url);
  const rest = pathname.slice(1) + search;
  return [rest, ...rest.split(/[/?&=]/).filter((part) => part.length >= SHORTEST_SECRET_PART)];
}

function ofCredential(credential: HttpSecret | undefined): string[] {
  if (!credential) return [];
  if (credential.type === "token") return [credential.token];
  const { username, password } = credential;
  const inSmtp = [password, `\0${username}\0${password}`].map((text) => Buffer.from(text).toString("base64"));
  return [password, basicToken(username, password), ...inSmtp];
}

/** Receivers quote requests in their errors, and anyone who may read channels sees the delivery log. */
export function redact(answer: string, channel: ChannelSpec, credential: HttpSecret | undefined): string {
  const forms = [...secretsOfChannel(channel), ...ofCredential(credential)]
    .filter((secret) => secret !== "")
    .flatMap((secret) => [secret, encodeURIComponent(secret), JSON.stringify(secret).slice(1, -1)])
    .sort((a, b) => b.length - a.length);
  if (forms.length === 0) return answer;
  const anyForm = forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
  return answer.replace(new RegExp(anyForm, "g"), "[secret]");
}
