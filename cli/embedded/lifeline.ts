import { Socket } from "node:net";

/** A pipe that only the supervisor holds open. It is not standard input, from which chdb would read rows. */
export const LIFELINE = { fd: 3, variable: "SUPERVISOR_LIFELINE" } as const;

/**
 * In a supervised Node child, calls `leave` when the parent has gone, even by SIGKILL. It does not keep the
 * process alive, and does nothing in a process that was started in any other way.
 */
export function onParentExit(leave: () => void): void {
  if (process.env[LIFELINE.variable] === undefined) return;
  // Our own children do not get the pipe, so they must not look for it.
  Reflect.deleteProperty(process.env, LIFELINE.variable);

  new Socket({ fd: LIFELINE.fd, readable: true, writable: false })
    .on("error", () => undefined) // "close" follows.
    .once("close", () => leave())
    .resume()
    .unref();
}
