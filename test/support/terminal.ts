import { once } from "node:events";
import { WebSocket } from "ws";
import type { Api } from "./api.ts";
import { witness } from "./secrets/witness.ts";
import { waitFor } from "./wait.ts";

export type TestTerminal = Awaited<ReturnType<typeof connectTerminal>>;

/** A terminal's WebSocket as the manual describes it, with nothing sent yet. */
export async function connectTerminal(user: Api, headers: Record<string, string> = {}) {
  const socket = new WebSocket(`${user.url.replace("http", "ws")}/api/remote-access/terminal`, {
    headers: { origin: user.url, ...user.headers, ...headers },
  });
  const chunks: Buffer[] = [];
  const messages: any[] = [];
  let [received, acknowledged, credit, isReading] = [0, 0, 64 * 1024, true];
  let unsent = Buffer.alloc(0);

  const send = (message: object) => {
    witness?.sent(message);
    socket.send(JSON.stringify(message));
  };
  const pump = () => {
    if (isReading && received > acknowledged) send({ type: "ack", bytes: received - acknowledged });
    if (isReading) acknowledged = received;
    const part = unsent.subarray(0, credit);
    [unsent, credit] = [unsent.subarray(part.length), credit - part.length];
    if (part.length > 0) socket.send(part);
  };
  socket.on("message", (data: Buffer, isBinary) => {
    if (isBinary) {
      chunks.push(data);
      received += data.length;
    } else {
      const message = JSON.parse(String(data));
      if (message.type === "ack") credit += message.bytes;
      else messages.push(message);
      witness?.answers.push(data);
    }
    pump();
  });
  await once(socket, "open");
  socket.on("error", () => undefined);

  const find = (...types: string[]) => messages.find(({ type }) => types.includes(type));
  const terminal = {
    socket,
    chunks,
    messages,
    send,
    received: () => received,
    unsent: () => unsent.length,
    text: () => String(Buffer.concat(chunks)),
    type(input: string | Buffer) {
      witness?.typed(input);
      unsent = Buffer.concat([unsent, Buffer.from(input)]);
      pump();
    },
    /** While it does not, it acknowledges nothing, as a browser that is busy. */
    reads(value: boolean) {
      isReading = value;
      pump();
    },
    shows: (text: string) => waitFor(`the terminal to show ${text}`, () => terminal.text().includes(text)),
    hears: (type: string): Promise<any> => waitFor(`the message ${type}`, () => find(type)),
    /** `ready`, or the ending if it never gets that far. */
    outcome: (): Promise<any> => waitFor("the terminal to open or close", () => find("ready", "closed")),
    closed: (): Promise<any> => terminal.hears("closed"),
  };
  return terminal;
}

export async function attach(user: Api, ticket: string, typed: object = {}): Promise<TestTerminal> {
  const terminal = await connectTerminal(user);
  terminal.send({ type: "attach", ticket, cols: 80, rows: 24, ...typed });
  return terminal;
}

/** The audit entries of one session, oldest first. */
export async function auditOf(admin: Api, session: string): Promise<any[]> {
  const entries = await admin.list("/api/audit?limit=10000");
  return entries.filter(({ details }) => details.session === session).reverse();
}
