import type { Action, InputOf, OutputOf } from "../../shared/contracts/action.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { queryClient } from "./query-client.ts";
import { useSession } from "./session.ts";

export type Write = <A extends Action>(contract: A, input: InputOf<A>) => Promise<OutputOf<A>>;

/** Writes in the chosen tenant. What is on screen is read again at once, without waiting for the stream. */
export function useWrite(): Write {
  const { tenant } = useSession();
  return async (contract, input) => {
    const answer = await request({ url: "", tenant }, contract, input);
    void queryClient.invalidateQueries({ queryKey: ["read", tenant] });
    return answer;
  };
}
