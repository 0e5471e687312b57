import { useState, type ReactNode } from "react";
import type { Role } from "../../../shared/contracts/access.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import {
  signInProviders,
  type GroupRule,
  type SignInProvider,
} from "../../../shared/contracts/sign-in-providers.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Codec, Field, Section } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { roleField } from "./role-field.ts";

const VIEWER_UNLESS_SET: Codec = {
  toText: (value) => (typeof value === "string" ? value : "viewer"),
  toValue: (text) => text,
};

const MORE: readonly Field[] = [
  { path: "description", label: "Description", placeholder: "Optional" },
  {
    path: "session_lifetime",
    label: "Session lifetime",
    placeholder: "12h",
    hint: "Then the provider is asked again",
  },
  { path: "scopes", label: "Scopes", kind: "words", placeholder: "openid, profile, email" },
  { path: "username_claim", label: "Username claim", placeholder: "preferred_username" },
  {
    path: "ca",
    label: "Certificate authorities",
    kind: "block",
    full: true,
    hint: "In PEM, if the provider's is a private one",
  },
];

const SECRET_SENDING: Field = {
  path: "client_auth",
  label: "Sending the secret",
  kind: "select",
  placeholder: "As the provider offers",
  options: ["client_secret_basic", "client_secret_post"],
};

function ruleFields(index: number, own: Role, tenant: string): Field[] {
  const [at, number] = [`rules[${index}]`, index + 1];
  return [
    { path: `${at}.group`, label: `Group ${number}`, placeholder: "Empty for no rule" },
    { ...roleField(own, ""), path: `${at}.role`, label: `Role ${number}`, codec: VIEWER_UNLESS_SET },
    { path: `${at}.tenant`, label: `Tenant ${number}`, placeholder: tenant, disabled: own !== "super_admin" },
  ];
}

export function ProviderDialog({
  provider,
  onClose,
}: Closable & Readonly<{ provider?: SignInProvider }>): ReactNode {
  const { principal, tenant } = useSession();
  const write = useWrite();
  // There is always an empty row below the last that was used.
  const [rows, setRows] = useState((provider?.rules.length ?? 0) + 1);

  const sections = (textAt: (path: string) => string): Section[] => {
    const hasSecret = textAt("public_client") !== "true";
    const secret: Field = {
      path: "client_secret",
      label: "Client secret",
      kind: "secret",
      placeholder: provider?.public_client === false ? "Unchanged" : undefined,
    };
    return [
      {
        fields: [
          { path: "name", label: "Name", disabled: provider !== undefined },
          { path: "label", label: "Label", placeholder: textAt("name"), hint: "On its button" },
          { path: "issuer", label: "Issuer", full: true, placeholder: "https://id.example.com/realms/main" },
          { path: "client_id", label: "Client id" },
          ...(hasSecret ? [secret] : []),
          { path: "public_client", label: "Public client", kind: "flag", hint: "It has no secret" },
          { path: "enabled", label: "Enabled", kind: "flag", hint: "Offered on the sign-in page" },
          {
            path: "groups_claim",
            label: "Groups claim",
            placeholder: "groups",
            full: true,
            hint: "Dots lead into a nested claim, as in realm_access.roles",
          },
        ],
      },
      {
        title: "Rules: the highest role wins, and with no match there is no entry",
        columns: 3,
        fields: Array.from({ length: rows }, (_, index) => ruleFields(index, principal.role, tenant)).flat(),
      },
      { title: "More", folded: true, fields: hasSecret ? [...MORE, SECRET_SENDING] : MORE },
    ];
  };

  return (
    <FormDialog
      wide
      title={provider ? `Edit provider ${provider.name}` : "New provider"}
      intro={
        provider &&
        "Changing or removing a rule, or changing the issuer, client, scopes or groups claim, signs all its users out."
      }
      submitLabel={provider ? "Save" : "Create provider"}
      initial={provider ?? { enabled: true }}
      sections={sections}
      onEdit={(path) => {
        if (path === `rules[${rows - 1}].group`) setRows(rows + 1);
      }}
      onClose={onClose}
      submit={async (input) => {
        const spec = {
          ...input,
          rules: (input.rules as Partial<GroupRule>[]).filter(({ group }) => group !== undefined),
        };
        const { actions } = signInProviders;
        const { name } = await (provider
          ? write(actions.replace, { name: provider.name, spec })
          : write(actions.create, spec as InputOf<typeof actions.create>));
        toast(`Saved provider ${name}`);
      }}
    />
  );
}
