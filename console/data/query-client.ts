import { MutationCache, QueryCache, QueryClient } from "@tanstack/react-query";
import type { Principal } from "../../shared/contracts/access.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import type { Topic } from "../../shared/contracts/live.ts";

export type Freshness = Readonly<{
  /** The changes after which to read again. */
  topics: readonly Topic[];
  /** The least time between two such reads. Results change every second, and some reads are costly. */
  paceMs?: number;
}>;

declare module "@tanstack/react-query" {
  interface Register {
    queryMeta: Freshness;
  }
}

export const SESSION_KEY = ["session"] as const;

const READ_TIMEOUT_MS = 15_000;

/** A read that hangs would block every later refresh of it. */
export function withDeadline(signal: AbortSignal): AbortSignal {
  return AbortSignal.any([signal, AbortSignal.timeout(READ_TIMEOUT_MS)]);
}

/** Forgets all that was read before, so that nothing of one user is shown to the next. */
export function setPrincipal(principal: Principal | null): void {
  queryClient.setQueryData(SESSION_KEY, principal);
  queryClient.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== SESSION_KEY[0] });
}

/** The session may have ended or lost a role. Asking settles it: a wrong password has the same code. */
function recheckSession(error: unknown): void {
  if (codeOf(error) === "unauthenticated" || codeOf(error) === "forbidden") {
    void queryClient.invalidateQueries({ queryKey: SESSION_KEY }, { cancelRefetch: false });
  }
}

export const queryClient = new QueryClient({
  queryCache: new QueryCache({
    onError: (error, { queryKey }) => {
      if (queryKey[0] !== SESSION_KEY[0]) recheckSession(error);
    },
  }),
  mutationCache: new MutationCache({ onError: recheckSession }),
  defaultOptions: {
    // The browser's idea of "offline" is about the internet, which Rookery does not need.
    queries: {
      networkMode: "always",
      retry: (failures, error) => failures < 2 && codeOf(error) === "unavailable",
    },
    // A finished write is not kept: its input may hold a password.
    mutations: { networkMode: "always", gcTime: 0 },
  },
});
