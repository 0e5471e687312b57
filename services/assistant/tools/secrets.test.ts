import { expect, test } from "@jest/globals";
import { generateToken } from "../../../shared/tokens.ts";
import { ENTITIES, findEntity } from "../../query/catalogue/catalogue.ts";
import { WITHHELD_FIELDS, isSecretKey, withoutSecrets } from "./secrets.ts";

test.each([
  ["a URL's password", "GET ftp://ann:p@ss@files/a failed", "GET ftp://files/a failed"],
  ["a URL's query", "https://shop/health?k=hush&x=1 is slow", "https://shop/health?[secret] is slow"],
  ["a URL's fragment", "http://[::1]:80/#hush", "http://[::1]:80/#[secret]"],
  [
    "a token in a path",
    "https://hooks/services/T01/aB3dE5gH7jK9mN1pQ3",
    "https://hooks/services/T01/[secret]",
  ],
  [
    "a heartbeat's UUID",
    "https://ping/5bf66975-d4c7-4bf5-bcc8-b8d8a82ea278/fail",
    "https://ping/[secret]/fail",
  ],
  ["a pair", "user=ann db_password=hush port=1", "user=ann db_password=[secret] port=1"],
  ["a pair in capitals, behind an escape", "PASSWORD%3Dhush ok", "PASSWORD%3D[secret] ok"],
  ["two in JSON", '{"api_key": "hush", "token": "a b"}', '{"api_key": "[secret]", "token": "[secret]"}'],
  ["Rookery's own key", `tried ${generateToken("rk")}.`, "tried [secret]."],
  ["a private key", "got -----BEGIN EC PRIVATE KEY-----\nhush", "got [secret]"],
  [
    "a logged community",
    "command:snmp-server community hush RO",
    "command:snmp-server community [secret] RO",
  ],
  [
    "a channel's failure",
    "Channel ops is failing: cannot reach pager:443",
    "Channel ops is failing: [secret]",
  ],
])("%s is hidden", (_, text, want) => {
  expect(withoutSecrets(text)).toBe(want);
});

test.each([
  "Failed password for root from 192.0.2.7 port 22",
  "https://shop.example.com:8443/api/v2/healthcheck-of-everything",
  "the token has expired",
  "interface Gi1/0/7 of 192.0.2.1@branch is down",
])("%s stays", (text) => {
  expect(withoutSecrets(text)).toBe(text);
});

test("each withheld field exists, and no field is taken for a secret by its name", () => {
  for (const [entity, fields] of Object.entries(WITHHELD_FIELDS))
    expect(Object.keys(findEntity(entity)!.fields)).toEqual(expect.arrayContaining([...fields]));
  expect(ENTITIES.flatMap(({ fields }) => Object.keys(fields)).filter(isSecretKey)).toEqual([]);
});
