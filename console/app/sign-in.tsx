import { useEffect, type ReactNode } from "react";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import type { InputOf } from "../../shared/contracts/action.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { signIn } from "../../shared/contracts/identity.ts";
import { setPrincipal } from "../data/query-client.ts";
import { Form } from "../kit/form/form.tsx";
import type { Field, Input } from "../kit/form/values.ts";
import { Card } from "../kit/page.tsx";
import { Brand } from "./brand.tsx";

const TENANT_KEY = "rookery.tenant";

const FIELDS: readonly Field[] = [
  { path: "username", label: "Username", autoComplete: "username" },
  { path: "password", label: "Password", kind: "secret", autoComplete: "current-password" },
  { path: "tenant", label: "Tenant", placeholder: DEFAULT_TENANT },
];

async function submit(input: Input): Promise<void> {
  const { principal } = await request({ url: "" }, signIn, input as InputOf<typeof signIn>);
  localStorage.setItem(TENANT_KEY, principal.home_tenant);
  setPrincipal(principal);
}

export function SignIn(): ReactNode {
  useEffect(() => {
    document.title = "Sign in · Rookery";
    document.querySelector("input")?.focus();
  }, []);
  return (
    <main className="gate">
      <Brand size={34} />
      <Card>
        <h1>Sign in</h1>
        <Form
          sections={() => [{ fields: FIELDS }]}
          initial={{ tenant: localStorage.getItem(TENANT_KEY) }}
          submitLabel="Sign in"
          submit={submit}
        />
      </Card>
      <p className="muted">
        The first <code>rookery up</code> prints the password of <code>admin</code>.
      </p>
    </main>
  );
}
