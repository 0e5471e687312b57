import type { Field } from "../../kit/form/values.ts";

export const PASSWORD_FIELD: Field = {
  path: "password",
  label: "Password",
  kind: "secret",
  autoComplete: "current-password",
};

export const CODE_FIELD: Field = {
  path: "code",
  label: "Code",
  autoComplete: "one-time-code",
  hint: "From your authenticator app, or a recovery code",
};
