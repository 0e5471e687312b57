import { HOST_KEY } from "../ssh-target.ts";
import { guarded, kind, listed, open, refused, type Fixture } from "./fixture.ts";
import { device, sshPolicy } from "./owned.ts";

export const REMOTE_ACCESS_ROUTES: Record<string, Fixture> = {
  // No key is given a terminal.
  "GET /api/remote-access/devices/{device}": refused,
  "POST /api/remote-access/sessions": {
    ...refused,
    body: { device: device.ip, principal: "root" },
    audit: ["terminal.request", "owned"],
  },
  "GET /api/remote-access/sessions": listed,
  "GET /api/remote-access/sessions/{id}": guarded,
  "POST /api/remote-access/sessions/{id}/end": { ...guarded, audit: ["terminal.end", "owned"] },
  "GET /api/remote-access/host-keys": listed,
  "POST /api/remote-access/host-keys/import": {
    ...listed,
    body: { known_hosts: `new ${HOST_KEY}` },
    audit: ["host_key.import", "default"],
  },
  "POST /api/remote-access/host-keys/{id}/accept": { ...guarded, failsWith: 409 },
  "DELETE /api/remote-access/host-keys/{id}": { ...guarded, audit: ["host_key.delete", "owned"] },
  "GET /api/remote-access/ca": listed,
  "GET /api/remote-access/ca.pub": open,
  "POST /api/remote-access/ca/rotate": {
    ...listed,
    body: { step: "publish" },
    audit: ["ssh_ca.rotate", expect.stringMatching(/^SHA256:/)],
  },
  ...kind("ssh_policy", sshPolicy, 403),
};
