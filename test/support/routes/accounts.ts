import { creates, guarded, kind, listed, open, refused, type Fixture } from "./fixture.ts";
import { PASSWORD, provider } from "./owned.ts";

const proof = { password: PASSWORD, code: "000000" };

export const ACCOUNT_ROUTES: Record<string, Fixture> = {
  "GET /api/users": listed,
  "POST /api/users": {
    ...creates,
    body: { username: "new", password: PASSWORD, role: "viewer" },
    audit: ["user.create", "new"],
  },
  "PATCH /api/users/{username}": { ...guarded, body: { disabled: true }, audit: ["user.update", "owned"] },
  "DELETE /api/users/{username}/totp": { ...guarded, audit: ["user.reset_totp", "owned"] },
  "DELETE /api/users/{username}": { ...guarded, audit: ["user.delete", "owned"] },
  "GET /api/sign-in-settings": listed,
  "PATCH /api/sign-in-settings": {
    ...listed,
    body: { require_totp: false },
    audit: ["sign_in_settings.update", "owner"],
  },
  "POST /api/sign-in-providers/{name}/test": { ...guarded, audit: ["sign_in_provider.test", "owned"] },
  ...kind("sign_in_provider", provider, 403),
  // An issuer has one provider, and "new" has taken the other.
  "PUT /api/sign-in-providers/{name}": {
    ...listed,
    body: { ...provider, issuer: "http://127.0.0.1:9/b" },
    audit: ["sign_in_provider.replace", "owned"],
  },
  "GET /api/api-keys": listed,
  "POST /api/api-keys": {
    ...creates,
    body: { name: "new", role: "viewer" },
    audit: ["api_key.create", "new"],
  },
  "DELETE /api/api-keys/{id}": { ...guarded, audit: ["api_key.revoke", "owned"] },
  "GET /api/quotas": open,
  "PUT /api/quotas/{name}": { ...refused, body: { limit: 100 }, audit: ["quota.set", "checks"] },
  "DELETE /api/quotas/{name}": { ...refused, audit: ["quota.reset", "checks"] },
  "GET /api/tenants": refused,
  "POST /api/tenants": { ...refused, body: { slug: "new", name: "New" }, audit: ["tenant.create", "new"] },
  "PATCH /api/tenants/{slug}": { ...refused, body: { name: "Other" }, audit: ["tenant.update", "owned"] },
  "DELETE /api/tenants/{slug}": { ...refused, audit: ["tenant.delete", "owned"] },
  "GET /api/session": open,
  "POST /api/session": {
    ...open,
    body: { tenant: "owner", username: "root", password: PASSWORD },
    audit: ["session.create", "root"],
  },
  "GET /api/session/providers": open,
  "POST /api/session/oidc": { viewer: 404, stranger: 404, body: { provider: "none" }, failsWith: 404 },
  "GET /api/session/oidc/callback": { viewer: 303, stranger: 303, failsWith: 303 },
  "GET /api/session/account": refused,
  "POST /api/session/totp": { ...refused, body: { password: PASSWORD }, audit: ["user.start_totp", "root"] },
  "POST /api/session/totp/confirm": { ...refused, body: { code: "wrong" }, failsWith: 400 },
  "POST /api/session/totp/recovery-codes": { ...refused, body: proof, failsWith: 409 },
  "POST /api/session/totp/disable": { ...refused, body: proof, failsWith: 409 },
  "POST /api/session/password": {
    ...refused,
    body: { current_password: PASSWORD, new_password: PASSWORD },
    audit: ["user.change_password", "root"],
  },
  "DELETE /api/session": { ...refused, audit: ["session.delete", "root"] },
};
