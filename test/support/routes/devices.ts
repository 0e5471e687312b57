import { creates, guarded, kind, listed, note, open, read, type Fixture } from "./fixture.ts";
import { device, MAC, swept } from "./owned.ts";

export const DEVICE_ROUTES: Record<string, Fixture> = {
  ...kind("range", swept, 200, "/api/discovery"),
  "GET /api/prometheus/targets": open,
  "GET /api/prometheus/metrics": open,
  "GET /api/endpoints": open,
  "GET /api/endpoints/{mac}": read,
  "GET /api/endpoints/{mac}/timeline": read,
  "GET /api/endpoint-summary": open,
  "GET /api/watchlist": open,
  "PUT /api/watchlist/{mac}": { ...listed, body: {}, audit: ["watchlist.add", MAC] },
  "DELETE /api/watchlist/{mac}": { ...guarded, audit: ["watchlist.remove", MAC] },
  "GET /api/devices/{uid}/interface-history": { ...open, query: "interface=eth0" },
  "GET /api/device-merges": open,
  "POST /api/device-merges/{id}/undo": { ...guarded, audit: ["device.unmerge", expect.any(String)] },
  "POST /api/device-merges": {
    ...guarded,
    body: { keep: "127.0.0.5", merge: "127.0.0.6" },
    audit: ["device.merge", expect.any(String)],
  },
  "GET /api/devices": open,
  "GET /api/devices/{name}": read,
  "POST /api/devices": { ...creates, body: { ip: "127.0.0.3" }, audit: ["device.create", "127.0.0.3"] },
  "PATCH /api/devices/{name}": { ...guarded, body: note, audit: ["device.update", device.ip] },
  "PUT /api/devices/{name}": { ...guarded, body: device, audit: ["device.replace", device.ip] },
  "DELETE /api/devices/{name}": { ...guarded, audit: ["device.delete", device.ip] },
  "POST /api/devices/import": {
    ...listed,
    body: { base64: btoa("ip\n127.0.0.4\n") },
    audit: ["device.import", "1 created, 0 updated"],
  },
};
