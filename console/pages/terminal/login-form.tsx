import type { ReactNode } from "react";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { typedSecret } from "../../../shared/contracts/terminal-wire.ts";
import { requestSession, type getLogins } from "../../../shared/contracts/terminals.ts";
import { parse } from "../../../shared/contracts/validation.ts";
import { useWrite } from "../../data/write.ts";
import { Form } from "../../kit/form/form.tsx";
import type { Field } from "../../kit/form/values.ts";
import { METHOD_LABELS } from "../remote-access/looks.tsx";
import type { Opening } from "./session-view.tsx";

type Offer = OutputOf<typeof getLogins>;
type Login = Offer["logins"][number];

const SECRET_FIELDS: Readonly<Partial<Record<Login["method"], Field[]>>> = {
  password: [
    {
      path: "password",
      label: "Password",
      kind: "secret",
      full: true,
      autoComplete: "off",
      hint: "Used for this connection, and stored nowhere. Leave it empty to answer the device's own questions.",
    },
  ],
  key: [
    {
      path: "private_key",
      label: "Private key",
      kind: "block",
      rows: 5,
      full: true,
      hint: "Used for this connection, and stored nowhere.",
    },
    {
      path: "passphrase",
      label: "Passphrase",
      kind: "secret",
      autoComplete: "off",
      placeholder: "If it has one",
    },
  ],
};

function labelOf({ principal, port, method }: Login): string {
  return `${principal}${port === 22 ? "" : ` on port ${port}`}, with ${METHOD_LABELS[method].toLowerCase()}`;
}

type Props = Readonly<{ device: string; offer: Offer; onOpening: (opening: Opening) => void }>;

export function LoginForm({ device, offer: { mode, logins }, onOpening }: Props): ReactNode {
  const write = useWrite();
  const options = logins.map((login) => ({ value: labelOf(login), label: labelOf(login) }));
  const chosen = (label: unknown): Login | undefined => logins.find((login) => labelOf(login) === label);
  return (
    <Form
      initial={{ login: options[0]?.value }}
      intro="Rookery records who connects where, and why the session ended. It records nothing that is typed or shown."
      sections={(textAt) => [
        {
          fields: [
            { path: "login", label: "Sign in as", kind: "select", options, full: true },
            ...(SECRET_FIELDS[chosen(textAt("login"))?.method ?? "certificate"] ?? []),
          ],
        },
      ]}
      submitLabel="Connect"
      submit={async (input) => {
        const login = chosen(input.login);
        if (!login) throw new Error("Choose an account.");
        const secret = parse(typedSecret, input);
        const { id, ticket, principal, device_name } = await write(requestSession, {
          device,
          mode,
          ...login,
        });
        const unused = [{ ticket, ...secret }];
        onOpening({ id, title: `${principal}@${device_name}`, take: () => unused.pop() });
      }}
    />
  );
}
