import { createServer } from "node:net";
import { range } from "../../shared/collections.ts";
import { listen } from "../../shared/listen.ts";

// What both sides probe. It is a process of its own, so its CPU counts for neither.
// With several ports, connections that linger in TIME_WAIT do not use up the source ports of any one.
const PORTS = 16;

const ports = await Promise.all(
  range(PORTS).map(async () => {
    const server = createServer({ pauseOnConnect: true }, (socket) => socket.destroy());
    return (await listen(server, { host: "127.0.0.1", port: 0 }, "another address")).port;
  }),
);
process.stdout.write(`listening on ${ports.join(",")}\n`);
