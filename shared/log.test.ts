import { stripVTControlCharacters } from "node:util";
import { afterEach, expect, jest, test } from "@jest/globals";
import { createLogger, type Logger } from "./log.ts";
import { ROOT_CONTEXT } from "@opentelemetry/api";
import { inSpan, startTracing } from "./tracing.ts";

const wasTerminal = process.stderr.isTTY;
afterEach(() => {
  process.stderr.isTTY = wasTerminal;
  jest.restoreAllMocks();
});

async function written(isTerminal: boolean, use: (log: Logger) => unknown): Promise<string> {
  process.stderr.isTTY = isTerminal;
  const write = jest.spyOn(process.stderr, "write").mockReturnValue(true);
  await use(createLogger().child({ component: "poller", node: "n1" }));
  const text = write.mock.calls.map(([chunk]) => String(chunk)).join("");
  return stripVTControlCharacters(text).replace(/^\d\d:\d\d:\d\d /gm, "");
}

test("into a pipe it is JSON, from the level info", async () => {
  const text = await written(false, (log) => {
    log.debug("hidden");
    log.info({ agent: "a" }, "shown");
  });
  expect(JSON.parse(text)).toMatchObject({
    level: "info",
    component: "poller",
    node: "n1",
    agent: "a",
    msg: "shown",
  });
});

test.each<{ name: string; use: (log: Logger) => void; want: string }>([
  { name: "is quiet below a warning", use: (log) => log.info("all is well"), want: "" },
  {
    name: "shows a warning's fields",
    use: (log) => log.warn({ agent: "a" }, "left"),
    want: 'warn  poller: left agent="a"\n',
  },
  {
    name: "lets no text forge a line",
    use: (log) => log.warn("a\r\n\u001b[2Jb"),
    want: "warn  poller: a [2Jb\n",
  },
  {
    name: "shows only the message of a warning's error",
    use: (log) => log.warn({ err: new Error("boom") }, "failed"),
    want: 'warn  poller: failed error="boom"\n',
  },
  {
    name: "takes a thrown text",
    use: (log) => log.warn({ err: 7 }, "failed"),
    want: 'warn  poller: failed error="7"\n',
  },
])("on a terminal it $name", async ({ use, want }) => {
  expect(await written(true, use)).toBe(want);
});

test("on a terminal an error has its trace id, and its stack line by line", async () => {
  jest.replaceProperty(process, "env", {});
  const text = await written(true, async (log) => {
    await startTracing("n1", log);
    await inSpan("work", {}, ROOT_CONTEXT, () =>
      Promise.resolve(log.error({ stack: "Error: boom\n  at here" }, "failed")),
    );
  });
  expect(text).toMatch(/^error poller: failed trace_id="[\da-f]{32}"\n {4}Error: boom\n {4}at here\n$/);
});
