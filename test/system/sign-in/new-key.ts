import { get } from "node:http";
import { json } from "node:stream/consumers";
import { beforeAll, describe, expect, test } from "@jest/globals";
import { Keyring } from "../../../shared/keyring.ts";
import { Api } from "../../support/api.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { appCode } from "../../support/totp.ts";
import { waitFor } from "../../support/wait.ts";
import {
  KEY,
  NEXT_ENCRYPTION_KEY,
  PASSWORD,
  engines,
  enrol,
  inDatabase,
  newUser,
  nodes,
  startNode,
  tenantWithProvider,
  throughProvider,
  url,
} from "./world.ts";

describe("a node with a new encryption key, no public URL and no allowance for loopback", () => {
  let own: string;
  let admin: Api;
  let secret: string;
  beforeAll(async () => {
    ({ admin } = await tenantWithProvider("rotated"));
    ({ secret } = await enrol(await newUser(admin, "rotated", "bob")));
    own = await startNode("identity,api", {
      ROOKERY_ENCRYPTION_KEY: NEXT_ENCRYPTION_KEY,
      ROOKERY_PREVIOUS_ENCRYPTION_KEYS: nodeSettings(engines, KEY).ROOKERY_ENCRYPTION_KEY,
    });
  });

  test("seals client secrets and second factors again", async () => {
    const ids = await inDatabase(`
      SELECT split_part(sealed_totp, '.', 2) AS id FROM users WHERE sealed_totp IS NOT NULL
      UNION SELECT split_part(sealed_secret, '.', 2) FROM sign_in_providers WHERE sealed_secret IS NOT NULL`);
    expect(ids).toEqual([{ id: new Keyring(NEXT_ENCRYPTION_KEY).currentId }]);
    await new Api(url).post("/api/session", {
      tenant: "rotated",
      username: "bob",
      password: PASSWORD,
      code: appCode(secret, 1),
    });
  });

  test.each([
    { host: "other.invalid", name: "127.0.0.1" },
    { host: "localhost.other.invalid", name: "127.0.0.1" },
    { host: "localhost:1", name: "localhost" },
  ])("takes its redirect URI from its socket when the Host is $host", async ({ host, name }) => {
    const answer = await new Promise((resolve) =>
      get(`${own}/api/sign-in-settings`, { headers: { ...admin.headers, host } }, (reply) =>
        resolve(json(reply)),
      ),
    );
    expect(answer).toMatchObject({
      redirect_uri: `http://${name}:${new URL(own).port}/api/session/oidc/callback`,
    });
  });

  test("does not call a provider that the egress guard keeps from it", async () => {
    await waitFor("this node's own answer", async () => {
      const { findings } = await new Api(own, admin.headers).post("/api/sign-in-providers/company/test");
      return findings[0].message.includes("unless ROOKERY_EGRESS_ALLOW names it");
    });
    await nodes.at(-1)!.stop();
    await throughProvider("rotated", "ada");
  });
});
