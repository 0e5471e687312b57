import { useMutation, useQuery } from "@tanstack/react-query";
import { LogIn } from "lucide-react";
import { useEffect, useState, type ReactNode } from "react";
import { useLocation, useNavigate } from "react-router";
import { slug } from "../../shared/contracts/fields.ts";
import { request } from "../../shared/contracts/http-client.ts";
import {
  FAILURE_PARAMETER,
  SIGN_IN_FAILURES,
  listSignInChoices,
  returnPath,
  signInFailure,
  startOidcSignIn,
} from "../../shared/contracts/sign-in-providers.ts";
import { withDeadline } from "../data/query-client.ts";
import { HOME } from "../data/session.ts";
import { Button } from "../kit/button.tsx";
import { Notice } from "../kit/states.tsx";

/** Why the last sign-in failed. It leaves the address, so that the next one does not come back to it. */
function useFailure(): string | undefined {
  const { search } = useLocation();
  const navigate = useNavigate();
  const [failure] = useState(
    () => signInFailure.safeParse(new URLSearchParams(search).get(FAILURE_PARAMETER)).data,
  );
  useEffect(() => {
    const rest = new URLSearchParams(search);
    if (!rest.has(FAILURE_PARAMETER)) return;
    rest.delete(FAILURE_PARAMETER);
    void navigate({ search: rest.toString() }, { replace: true });
  }, [search, navigate]);
  return failure && SIGN_IN_FAILURES[failure];
}

export function ProviderButtons({
  tenant,
  onLeave,
}: Readonly<{ tenant: string; onLeave: () => void }>): ReactNode {
  const { pathname, search } = useLocation();
  const failure = useFailure();
  const { data } = useQuery({
    queryKey: ["sign-in", tenant],
    queryFn: ({ signal }) =>
      request({ ...HOME, signal: withDeadline(signal) }, listSignInChoices, { tenant }),
    enabled: slug.safeParse(tenant).success,
  });
  const { mutate, error, isPending, isIdle } = useMutation({
    mutationFn: async (provider: string) => {
      const return_to = returnPath.safeParse(pathname + search).data ?? "/";
      const { url } = await request(HOME, startOidcSignIn, { tenant, provider, return_to });
      onLeave();
      location.assign(url);
    },
  });

  const problem = isIdle ? failure : error?.message;
  return (
    <>
      {problem && <Notice tone="critical">{problem}</Notice>}
      {data?.providers.map(({ name, label }) => (
        <Button key={name} icon={LogIn} inactive={isPending} onClick={() => mutate(name)}>
          Sign in with {label}
        </Button>
      ))}
      {Boolean(data?.providers.length) && <p className="divider muted">or with a password</p>}
    </>
  );
}
