import { createTransport } from "nodemailer";
import { z } from "zod";
import { hostOf } from "../../../shared/contracts/addresses.ts";
import { mailOf } from "./mail.ts";
import type { Attempt, Outcome } from "./sender.ts";

const reply = z.object({ message: z.string(), responseCode: z.number(), recipient: z.string().optional() });
const rejections = z.object({ rejectedErrors: z.array(reply).min(1) });

/** A 4xx reply asks for another try, and a 5xx is final. */
function isPassing({ responseCode }: z.output<typeof reply>): boolean {
  return responseCode < 500;
}

function describe(rejected: readonly z.output<typeof reply>[]): string {
  return rejected
    .map(({ recipient, message }) => (recipient ? `${recipient}: ${message}` : message))
    .join("; ");
}

async function transmit(
  attempt: Attempt<"smtp">,
  recipients: string[],
  signal: AbortSignal,
): Promise<Outcome> {
  const { channel, credential, egress } = attempt;
  const url = new URL(channel.url);
  const secure = url.protocol === "smtps:";
  const [host, port] = [hostOf(url), Number(url.port || (secure ? 465 : 25))];
  const starttls = channel.starttls ?? (credential ? "required" : "optional");
  // Where plain text would do, encryption to an unproven server is no worse, and most relays sign their own.
  const verifies = secure || starttls === "required" || channel.ca !== undefined || credential !== undefined;

  const connection = await egress.connect(host, port, signal);
  try {
    const sent = await createTransport({
      connection,
      host,
      port,
      secure,
      requireTLS: !secure && starttls === "required",
      ignoreTLS: starttls === "off",
      tls: { rejectUnauthorized: verifies, ...(channel.ca !== undefined && { ca: channel.ca }) },
      ...(credential?.type === "basic" && {
        auth: { user: credential.username, pass: credential.password },
        forceAuth: true,
      }),
      disableFileAccess: true,
      disableUrlAccess: true,
    }).sendMail({
      ...mailOf(attempt, channel.from),
      from: { name: "Rookery", address: channel.from },
      to: channel.to,
      envelope: { from: channel.from, to: recipients },
      headers: { "Auto-Submitted": "auto-generated", "X-Auto-Response-Suppress": "All" },
    });

    const rejected = rejections.safeParse(sent).data?.rejectedErrors ?? [];
    const again = rejected.filter(isPassing).map(({ recipient }) => recipient?.toLowerCase());
    for (const each of recipients) if (!again.includes(each.toLowerCase())) attempt.partsDone.add(each);
    const answer =
      rejected.length > 0 ? `${sent.response}, but not for ${describe(rejected)}` : sent.response;
    return { kind: again.length > 0 ? "retry" : "delivered", answer };
  } finally {
    connection.destroy();
  }
}

export async function sendMail(attempt: Attempt<"smtp">): Promise<Outcome> {
  if (attempt.credential?.type === "token") {
    return { kind: "refused", answer: "SMTP needs a credential of type basic, not token" };
  }
  const recipients = attempt.channel.to.filter((each) => !attempt.partsDone.has(each));
  if (recipients.length === 0) return { kind: "delivered", answer: "sent by an earlier attempt" };
  try {
    return await attempt.timed((signal) => transmit(attempt, recipients, signal));
  } catch (error) {
    const { data } = reply.safeParse(error);
    if (!data) throw error;
    const replies = rejections.safeParse(error).data?.rejectedErrors ?? [data];
    return { kind: replies.some(isPassing) ? "retry" : "refused", answer: describe(replies) };
  }
}
