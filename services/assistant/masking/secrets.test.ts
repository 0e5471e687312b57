import { generateToken } from "../../../shared/tokens.ts";
import { masked } from "../../../test/support/masking.ts";

const UNMASKED = { provider: { provider: "openai", model: "some-model", mask: false } } as const;
const SITE = { secrets: ["tr0ub4dor &3", "public"] };

// X is the secret.
test.each([
  ["snmp-server community X RO", "plainword"],
  ["snmp-server host 10.0.0.1 traps version 2c X", "plainword"],
  ["set snmp community X authorization read-only", "plainword"],
  ["rocommunity X default", "plainword"],
  ["snmpwalk -v2c -c X core-1", "plainword"],
  ["snmp-server user u g v3 auth sha X priv aes 128 X", "plainword"],
  ["username admin privilege 15 secret 5 X", "plainword"],
  ["enable password X", "plainword"],
  [" password 7 X", "094F471A1A0A"],
  ["tacacs-server host 10.0.0.1 key 7 X", "plainword"],
  ["crypto isakmp key X address 10.0.0.1", "plainword"],
  ["set psksecret ENC X", "abc+123=="],
  ["login failed, db_password=X user=root", "plainword"],
  ['{"apiKey": "X", "n": 1}', "two words"],
  [String.raw`{\"password\":\"X\"}`, "plain0word"],
  ["<password>X</password>", "two words"],
  ["mysql --password X", "plainword"],
  ["the password is X", "hunter2"],
  ["with the community string X", "s3cr3t"],
  ["Authorization: Basic X", "YWRtaW46YWRtaW4="],
  ["curl -H 'Bearer X'", "abc.def-123"],
  ["postgres://app:X@db/main", "p@ss:word"],
  ["https://hooks.slack.com/X", "services/T000/B000/XXXX"],
  ["found X here", "-----BEGIN RSA PRIVATE KEY-----\nMIIE\nabcd\n-----END RSA PRIVATE KEY-----"],
  ["cut short: X", "-----BEGIN OPENSSH PRIVATE KEY-----\nb3BlbnNzaC1r"],
  ["is X valid?", generateToken("rk")],
  ["enrol with X", generateToken("rke")],
  ["got X.", "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2lnbmF0dXJl"],
  ["root:X", "$6$salt$abcdefghijk"],
  ["try X on it", "tr0ub4dor &3"],
  ["/login?p=X&u=1", "tr0ub4dor%20%263"],
  ["tried X, as republicans do", "public"],
  ["password=X was wrong, so X is not it", "hunter2"],
])("with masking off, no secret is left in %s", async (around, secret) => {
  const { text } = await masked(
    around.replaceAll("X", () => secret),
    SITE,
    UNMASKED,
  );
  expect(text).toBe(around.replaceAll("X", "[secret]"));
});

test.each([
  "Failed password for root from 10.0.0.1 port 22",
  "Does traffic pass to 10.0.0.1?",
  "Were there password failures, or is the token expired?",
  "route with community 65000:100 via disk-usage-of-the-big-server",
  "Which SNMP community is used by the bearer of bad news?",
])("with masking off, all is left of %s", async (text) => {
  expect((await masked(text, SITE, UNMASKED)).text).toBe(text);
});

test("a secret goes by its field's name, and as a key", async () => {
  const data = {
    attributes: { "db.password": "word", pin_secret: 1234, token: { value: "word" }, public: 1 },
    input_tokens: "5",
  };
  const { text } = await masked([{ role: "user", text: "", data }], SITE, { ...UNMASKED, tools: [] });
  expect(JSON.parse(text)).toMatchObject({
    attributes: { "db.password": "[secret]", pin_secret: "[secret]", token: "[secret]" },
    input_tokens: "5",
  });
});

test("a known name that holds a stored secret is masked whole, and stays of use", async () => {
  const site = { names: ["db7.initech.com"], secrets: ["initech"] };
  const { text, mapping } = await masked("db7.initech.com takes initech", site);
  expect([text, mapping.unmask(text)]).toEqual([
    "host_001.domain_001 takes [secret]",
    "db7.initech.com takes [secret]",
  ]);
  expect((await masked("db7.initech.com", site, UNMASKED)).text).toBe("db7.[secret].com");
});

test("a secret within anything else leaves nothing of either, and does not reach the state", async () => {
  const { text, mapping } = await masked("noc@initech.com https://app:hunter2@db7.example.com", {
    secrets: ["initech"],
  });
  expect(text).toMatch(/^value_\d+\[secret\]\.value_\d+ https:\/\/app:\[secret\]@\w+_\d+$/);
  expect(JSON.stringify(mapping.state)).not.toMatch(/initech|hunter2/);
});
