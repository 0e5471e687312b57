import { useSearchParams } from "react-router";

export type UrlState<Value> = readonly [value: Value | undefined, set: (value: Value | undefined) => void];

/** A value in the address, so that a filtered view can be shared or left on a screen. */
export function useUrlState<Value extends string = string>(
  name: string,
  accepted?: readonly Value[],
): UrlState<Value> {
  const [params, setParams] = useSearchParams();
  const raw = params.get(name) ?? undefined;
  const set = (value: Value | undefined): void => {
    // From the address itself: `params` misses a change made since the last render.
    const next = new URLSearchParams(location.search);
    if (value) next.set(name, value);
    else next.delete(name);
    setParams(next, { replace: true });
  };
  return [accepted ? accepted.find((each) => each === raw) : (raw as Value | undefined), set];
}
