// The process that holds chdb. prepare.ts starts it in the engine's directory.
import { once } from "node:events";
import { z } from "zod";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { DATABASE, USER } from "../engine.ts";
import { onParentExit } from "../lifeline.ts";
import { LOOPBACK } from "../ports.ts";
import { createEndpoint } from "./endpoint.ts";

const environment = z.object({ CLICKHOUSE_PORT: z.coerce.number(), CLICKHOUSE_PASSWORD: z.string().min(1) });

/** What was acknowledged is on disk, so a query that will not end may be cut off. */
const STOP_TIMEOUT_MS = 5000;

async function serve(): Promise<void> {
  const { CLICKHOUSE_PORT: port, CLICKHOUSE_PASSWORD: password } = environment.parse(process.env);
  process.umask(0o077);

  // Imported here so that a library which cannot load is reported in one line.
  const { Database } = await import("./database.ts");
  const database = new Database();
  await database.run(`CREATE DATABASE IF NOT EXISTS ${DATABASE}`, {
    database: undefined,
    format: "Null",
    settings: {},
  });
  const endpoint = createEndpoint(database, { user: USER, password });
  await once(endpoint.listen(port, LOOPBACK), "listening");

  await new Promise<void>((stop) => {
    process.on("SIGTERM", () => stop());
    onParentExit(stop);
  });
  setTimeout(() => process.kill(process.pid, "SIGKILL"), STOP_TIMEOUT_MS).unref();
  // Closing drops only the connections that are idle now; the others follow as their requests end.
  setInterval(() => endpoint.closeIdleConnections(), 20).unref();
  await once(endpoint.close(), "close");
  await database.close();
}

try {
  await serve();
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
