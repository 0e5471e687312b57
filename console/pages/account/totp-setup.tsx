import { useEffect, useState, type ReactNode } from "react";
import { renderSVG } from "uqr";
import { confirmTotp, startTotp } from "../../../shared/contracts/account.ts";
import type { InputOf, OutputOf } from "../../../shared/contracts/action.ts";
import { request } from "../../../shared/contracts/http-client.ts";
import { HOME } from "../../data/session.ts";
import { Copyable } from "../../kit/copyable.tsx";
import { Form } from "../../kit/form/form.tsx";
import { CODE_FIELD, PASSWORD_FIELD } from "./proof-fields.ts";
import { RecoveryCodes } from "./recovery-codes.tsx";

type Props = Readonly<{
  replacing?: boolean;
  onStart?: () => void;
  onCancel: () => void;
  onDone: () => void;
}>;
type Enrolment = OutputOf<typeof startTotp>;

/** Scanners need this many white modules around a code, also in the dark theme. */
const QUIET_ZONE = 4;

function Secret({ uri, secret }: Enrolment): ReactNode {
  const image = `data:image/svg+xml,${encodeURIComponent(renderSVG(uri, { border: QUIET_ZONE }))}`;
  return (
    <>
      <p className="muted">Scan this with an authenticator app, or type the key into it.</p>
      <img className="qr-code" src={image} alt="QR code of the key" />
      <Copyable label="the key" text={secret} />
    </>
  );
}

/** The password, then the QR code and a code from it, then the recovery codes. */
export function TotpSetup({ replacing = false, onStart, onCancel, onDone }: Props): ReactNode {
  const [enrolment, setEnrolment] = useState<Enrolment>();
  const [codes, setCodes] = useState<string[]>();
  useEffect(() => {
    if (enrolment) document.querySelector<HTMLElement>("[autocomplete=one-time-code]")?.focus();
  }, [enrolment]);

  if (codes) return <RecoveryCodes codes={codes} onDone={onDone} />;
  if (enrolment) {
    return (
      <Form
        key="confirm"
        lead={<Secret {...enrolment} />}
        sections={() => [{ fields: [{ ...CODE_FIELD, hint: "The six digits that the app now shows" }] }]}
        submitLabel="Turn on"
        onCancel={onCancel}
        submit={async (input) =>
          setCodes((await request(HOME, confirmTotp, input as InputOf<typeof confirmTotp>)).recovery_codes)
        }
      />
    );
  }
  return (
    <Form
      intro={
        replacing
          ? "The old authenticator works until the new one is confirmed."
          : "Signing in will also take a code from an authenticator app. You are signed out everywhere else."
      }
      sections={() => [{ fields: replacing ? [PASSWORD_FIELD, CODE_FIELD] : [PASSWORD_FIELD] }]}
      submitLabel="Continue"
      onCancel={onCancel}
      submit={async (input) => {
        setEnrolment(await request(HOME, startTotp, input as InputOf<typeof startTotp>));
        onStart?.();
      }}
    />
  );
}
