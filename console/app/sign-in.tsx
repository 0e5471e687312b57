import { useState, type ReactNode } from "react";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import type { InputOf } from "../../shared/contracts/action.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { signIn } from "../../shared/contracts/identity.ts";
import { setPrincipal } from "../data/query-client.ts";
import { HOME } from "../data/session.ts";
import { Form } from "../kit/form/form.tsx";
import type { Field, Input } from "../kit/form/values.ts";
import { useSettled } from "../kit/settled.ts";
import { CODE_FIELD } from "../pages/account/proof-fields.ts";
import { Gate } from "./gate.tsx";
import { ProviderButtons } from "./provider-buttons.tsx";

const TENANT_KEY = "rookery.tenant";
const TYPING_PAUSE_MS = 250;

const FIELDS: readonly Field[] = [
  { path: "username", label: "Username", autoComplete: "username" },
  { path: "password", label: "Password", kind: "secret", autoComplete: "current-password" },
  { path: "tenant", label: "Tenant", placeholder: DEFAULT_TENANT },
];

async function enter(input: Input): Promise<void> {
  const { principal } = await request(HOME, signIn, input as InputOf<typeof signIn>);
  localStorage.setItem(TENANT_KEY, principal.home_tenant);
  setPrincipal(principal);
}

function firstTenant(): string {
  return new URLSearchParams(location.search).get("tenant") ?? localStorage.getItem(TENANT_KEY) ?? "";
}

export function SignIn(): ReactNode {
  const [typedTenant, setTypedTenant] = useState(firstTenant);
  const tenant = useSettled(typedTenant.trim() || DEFAULT_TENANT, TYPING_PAUSE_MS);
  // The API keeps nothing between the two steps, so the second sends the password again.
  const [accepted, setAccepted] = useState<Input>();

  if (accepted) {
    return (
      <Gate
        key="code"
        title="Second step"
        note="Lost your device and your recovery codes? An administrator can reset them."
      >
        <Form
          sections={() => [{ fields: [CODE_FIELD] }]}
          submitLabel="Sign in"
          submit={({ code = "" }) => enter({ ...accepted, code })}
          onCancel={() => setAccepted(undefined)}
        />
      </Gate>
    );
  }
  return (
    <Gate
      title="Sign in"
      note={
        <>
          The first <code>rookery up</code> prints the password of <code>admin</code>.
        </>
      }
    >
      <ProviderButtons tenant={tenant} onLeave={() => localStorage.setItem(TENANT_KEY, tenant)} />
      <Form
        sections={() => [{ fields: FIELDS }]}
        initial={{ tenant: typedTenant }}
        submitLabel="Sign in"
        onEdit={(path, text) => {
          if (path === "tenant") setTypedTenant(text);
        }}
        submit={(input) =>
          enter(input).catch((error: unknown) => {
            if (codeOf(error) !== "totp_required") throw error;
            setAccepted(input);
          })
        }
      />
    </Gate>
  );
}
