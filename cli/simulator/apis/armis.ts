import { randomBytes } from "node:crypto";
import type { Api } from "./api-server.ts";

export type ArmisData = {
  secretKey: string;
  /** As the search gives them: `id`, `name`, `ipAddress`, `macAddress`, `type`, `riskLevel` and so on. */
  devices: Readonly<Record<string, unknown>>[];
  maxLength?: number;
  /** The access tokens that it has given out. */
  issued: string[];
};

const LENGTH = { usual: 10, most: 5000 };
const TOKEN_LIFE_MS = 15 * 60_000;

/** Version 1 of Armis's API. Of its query language it knows `in:devices` and `type:"…"`. */
export function armisApi(data: ArmisData): Api {
  return ({ method, url, headers, body }) => {
    if (method === "POST" && url.pathname === "/api/v1/access_token/") {
      if (new URLSearchParams(body).get("secret_key") !== data.secretKey)
        return { status: 400, body: { message: "Invalid secret key.", success: false } };
      const access_token = randomBytes(24).toString("base64url");
      data.issued.push(access_token);
      const expiration_utc = new Date(Date.now() + TOKEN_LIFE_MS).toISOString();
      return { body: { data: { access_token, expiration_utc }, success: true } };
    }
    if (!data.issued.includes(headers.authorization ?? ""))
      return { status: 401, body: { message: "Invalid access token.", success: false } };
    if (method !== "GET" || url.pathname !== "/api/v1/search/")
      return { status: 404, body: { success: false } };

    const aql = url.searchParams.get("aql") ?? "";
    if (!aql.includes("in:devices"))
      return { status: 400, body: { message: "Invalid AQL.", success: false } };
    const [, type] = /type:"([^"]*)"/.exec(aql) ?? [];
    const matching = data.devices.filter((device) => device.type === (type ?? device.type));
    const from = Number(url.searchParams.get("from"));
    const length = Math.min(
      Number(url.searchParams.get("length") ?? LENGTH.usual),
      data.maxLength ?? LENGTH.most,
    );
    const results = matching.slice(from, from + length);
    const next = from + length < matching.length ? from + length : null;
    const prev = from > 0 ? Math.max(0, from - length) : null;
    return {
      body: { data: { count: results.length, next, prev, results, total: matching.length }, success: true },
    };
  };
}
