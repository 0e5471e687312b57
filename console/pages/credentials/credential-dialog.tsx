import type { ReactNode } from "react";
import {
  credentials,
  type Credential,
  type CredentialSpec,
  type SecretField,
} from "../../../shared/contracts/credentials.ts";
import {
  SNMP_AUTH_PROTOCOLS,
  SNMP_PRIVACY_PROTOCOLS,
  SNMP_VERSIONS,
} from "../../../shared/contracts/snmp.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { CredentialTrial } from "./credential-trial.tsx";

export const TYPE_LABELS: Readonly<Record<Credential["type"], string>> = {
  basic: "Basic",
  token: "Token",
  snmp: "SNMP",
  certificate: "Certificate",
  ssh: "SSH",
};

function typeFields(textAt: (path: string) => string, editing: boolean): Field[] {
  const secret = (path: SecretField, label: string): Field => ({
    path,
    label,
    kind: "secret",
    placeholder: editing ? "Unchanged" : undefined,
  });
  const username: Field = { path: "username", label: "Username" };
  if (textAt("type") === "basic") return [username, secret("password", "Password")];
  if (textAt("type") === "token") {
    return [
      secret("token", "Token"),
      {
        path: "header",
        label: "Header",
        placeholder: "Authorization: Bearer",
        hint: "Or another header's name, such as X-Api-Key",
      },
    ];
  }
  // A password's control would drop the line breaks of PEM.
  const pem = { kind: "block", rows: 3, full: true } as const;
  if (textAt("type") === "ssh") {
    const options = [
      { value: "key", label: "Private key" },
      { value: "password", label: "Password" },
    ];
    const method: Field = { path: "method", label: "Signs in with", kind: "segments", options, local: true };
    return textAt("method") === "password"
      ? [username, method, secret("password", "Password")]
      : [
          username,
          method,
          { ...secret("private_key", "Private key"), ...pem },
          secret("passphrase", "Passphrase, if it has one"),
        ];
  }
  if (textAt("type") === "certificate") {
    return [
      {
        path: "certificate",
        label: "Client certificate",
        ...pem,
        hint: "PEM, and then its chain. Plugins' checks can present it",
      },
      { ...secret("private_key", "Private key"), ...pem, hint: "PEM, without a passphrase" },
      {
        path: "ca",
        label: "Trusted certificates",
        ...pem,
        placeholder: "Optional",
        hint: "PEM; replaces those that the agent trusts",
      },
    ];
  }

  const version: Field = { path: "version", label: "Version", kind: "segments", options: SNMP_VERSIONS };
  if (textAt("version") !== "3") return [version, secret("community", "Community")];
  const fields: Field[] = [
    version,
    username,
    {
      path: "auth_protocol",
      label: "Authentication",
      kind: "select",
      options: SNMP_AUTH_PROTOCOLS,
      placeholder: "None",
    },
  ];
  if (textAt("auth_protocol") === "") return fields;
  fields.push(secret("auth_password", "Authentication password"), {
    path: "privacy_protocol",
    label: "Privacy",
    kind: "select",
    options: SNMP_PRIVACY_PROTOCOLS,
    placeholder: "None",
  });
  return textAt("privacy_protocol") === ""
    ? fields
    : [...fields, secret("privacy_password", "Privacy password")];
}

export function CredentialDialog({
  credential,
  onClose,
}: Closable & Readonly<{ credential?: Credential }>): ReactNode {
  const write = useWrite();
  const editing = credential !== undefined;
  const types = Object.entries(TYPE_LABELS).map(([value, label]) => ({ value, label }));
  return (
    <FormDialog
      title={credential ? `Edit credential ${credential.name}` : "New credential"}
      submitLabel={editing ? "Save" : "Create credential"}
      initial={{
        type: "basic",
        version: "2c",
        method: credential && !credential.fingerprint ? "password" : "key",
        ...credential,
      }}
      sections={(textAt) => [
        {
          fields: [
            { path: "name", label: "Name", disabled: editing },
            { path: "description", label: "Description", placeholder: "Optional" },
            { path: "type", label: "Type", kind: "segments", options: types, disabled: editing, full: true },
            ...typeFields(textAt, editing),
          ],
        },
      ]}
      outro={(draft) => draft.input().type === "snmp" && <CredentialTrial {...draft} saved={credential} />}
      onClose={onClose}
      submit={async (spec) => {
        if (credential) await write(credentials.actions.replace, { name: credential.name, spec });
        else await write(credentials.actions.create, spec as CredentialSpec);
      }}
    />
  );
}
