/** Rejects with the signal's reason as soon as it aborts. The caller ends `work` by closing what it waits on. */
export async function unlessAborted<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  signal?.throwIfAborted();
  const { promise, reject } = Promise.withResolvers<never>();
  const giveUp = (): void => reject(signal?.reason);
  signal?.addEventListener("abort", giveUp);
  try {
    return await Promise.race([work(), promise]);
  } finally {
    signal?.removeEventListener("abort", giveUp);
  }
}
