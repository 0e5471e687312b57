import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { onLoopback } from "./loopback.ts";

export type Mail = ReturnType<typeof parseMail>;

function decoded(head: string, body: string): Buffer {
  if (/encoding: base64/i.test(head)) return Buffer.from(body, "base64");
  const bytes = /encoding: quoted-printable/i.test(head)
    ? body.replaceAll("=\n", "").replace(/=(\w\w)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)))
    : body;
  return Buffer.from(bytes, "latin1");
}

function partsOf(source: string): { head: string; bytes: Buffer }[] {
  const at = source.indexOf("\n\n");
  const [head, body] = [source.slice(0, at).replace(/\n\s+/g, " "), source.slice(at + 2)];
  const boundary = /^content-type: multipart.*boundary="(.+)"/im.exec(head)?.[1];
  if (!boundary) return [{ head, bytes: decoded(head, body) }];
  return body.split(`--${boundary}`).slice(1, -1).flatMap(partsOf);
}

function parseMail(to: string[], source: string) {
  const parts = partsOf(source).map((part) => ({
    ...part,
    name: /filename="?([^"\s]+)/.exec(part.head)?.[1],
  }));
  const body = (type: string) => String(parts.find(({ head, name }) => !name && head.includes(type))?.bytes);
  return {
    to,
    head: source.slice(0, source.indexOf("\n\n")).replace(/\n\s+/g, " "),
    text: body("text/plain"),
    html: body("text/html"),
    files: Object.fromEntries(parts.flatMap(({ name, bytes }) => (name ? [[name, bytes]] : []))),
  };
}

/** An SMTP server on loopback that keeps what it is sent. While `busy` is set it asks for another try. */
export async function startMailSink() {
  const server = createServer((socket) => {
    let [to, data]: [string[], string[] | undefined] = [[], undefined];
    const say = (reply: string) => void socket.write(`${reply}\r\n`);
    socket.on("error", () => undefined);
    say("220 sink");
    createInterface({ input: socket, crlfDelay: Infinity })
      .on("error", () => undefined)
      .on("line", (line) => {
        if (data && line !== ".") return void data.push(line.replace(/^\./, ""));
        if (data) sink.mails.push(parseMail(to, data.join("\n")));
        if (line.startsWith("RCPT")) to = [...to, /<(.*)>/.exec(line)![1]!];
        data = line === "DATA" ? [] : undefined;
        say(data ? "354 go on" : sink.busy && line.startsWith("RCPT") ? "451 busy" : "250 ok");
      });
  });
  const { port } = await onLoopback(server);
  const sink = {
    busy: false,
    mails: [] as Mail[],
    channel: {
      type: "smtp",
      url: `smtp://127.0.0.1:${port}`,
      from: "rookery@example.com",
      to: ["noc@example.com"],
    },
    close: () => void server.close(),
  };
  return sink;
}
