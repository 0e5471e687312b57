import { rm } from "node:fs/promises";

export default async function stopEngines() {
  const { directory, host } = globalThis.sharedEngines;
  await host.stop();
  await rm(directory, { recursive: true, force: true, maxRetries: 3 });
}
