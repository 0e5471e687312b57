import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import { createContext, use } from "react";
import type { Permission, Principal } from "../../shared/contracts/access.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { getSession, signOut } from "../../shared/contracts/identity.ts";
import { SESSION_KEY, setPrincipal, withDeadline } from "./query-client.ts";

/** Who is signed in, and which tenant and partition they are looking at. */
export type Session = Readonly<{
  principal: Principal;
  can: (permission: Permission) => boolean;
  tenant: string;
  /** Unset for all partitions. */
  partition: string | undefined;
  chooseTenant: (tenant: string) => void;
  choosePartition: (partition: string | undefined) => void;
}>;

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error("useSession needs a SessionProvider above it");
  return session;
}

/** A session belongs to the user's own tenant, whichever one is on screen. */
export const HOME = { url: "" };

export async function leave(): Promise<string> {
  await request(HOME, signOut, {});
  setPrincipal(null);
  return "Signed out";
}

const HEARTBEAT_MS = { well: 15_000, failing: 3000 };

/** Null when nobody is signed in. It is also the heartbeat, since a stream cut without a word just goes quiet. */
export function usePrincipal(): UseQueryResult<Principal | null> {
  return useQuery({
    queryKey: SESSION_KEY,
    meta: { topics: ["users"] },
    retry: false,
    refetchInterval: ({ state }) => (state.status === "error" ? HEARTBEAT_MS.failing : HEARTBEAT_MS.well),
    queryFn: async ({ signal }) => {
      try {
        return (await request({ url: "", signal: withDeadline(signal) }, getSession, {})).principal;
      } catch (error) {
        if (codeOf(error) === "unauthenticated") return null;
        throw error;
      }
    },
  });
}
