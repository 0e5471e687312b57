// Holds embedded engines as `rookery engines` does: node engine-host.ts DATA_DIR ENGINE...
// It prints their URLs as one line of JSON, and stops them when its standard input closes.
import { once } from "node:events";
import { lockDataDir } from "../../cli/embedded/data-dir.ts";
import { startEngines, type EngineName } from "../../cli/embedded/engines.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import { createLogger } from "../../shared/log.ts";

const [path = "", ...wanted] = process.argv.slice(2);

try {
  const dataDir = await lockDataDir(path);
  const log = createLogger({ level: "debug" });
  const engines = await startEngines({ dataDir: dataDir.path, wanted: wanted as EngineName[], log });
  console.log(JSON.stringify(engines.urls));
  await once(process.stdin.resume(), "end");
  await engines.stop();
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
