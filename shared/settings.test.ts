import { expect, test } from "@jest/globals";
import { readSettings, variableOf, withoutSecrets, type SettingName } from "./settings.ts";

test("the defaults are valid, and an empty text is unset", () => {
  expect(readSettings({ listen: "", natsUrl: "" })).toEqual(readSettings({}));
  expect(readSettings({}).listen).toEqual({ host: "127.0.0.1", port: 4800 });
});

test.each<[SettingName, string, unknown]>([
  ["listen", "[::]:0", { host: "::", port: 0 }],
  ["listen", "localhost:65535", { host: "localhost", port: 65_535 }],
  ["natsUrl", "nats://a:p%2Cq@one:4222, tls://two", ["nats://a:p%2Cq@one:4222", "tls://two"]],
  ["postgresUrl", "postgres:///rookery?host=/run/postgresql", "postgres:///rookery?host=/run/postgresql"],
  ["streamLimitMb", "16", 16],
])("%s takes %s", (name, text, value) => {
  expect(readSettings({ [name]: text })[name]).toEqual(value);
});

test.each<[SettingName, string, string]>([
  ["listen", "localhost:65536", "HOST:PORT"],
  ["natsUrl", "localhost:4222", "a URL such as nats://"],
  ["natsUrl", "nats://", "a URL such as nats://"],
  ["natsUrl", "nats://user:hush,hush@host", "percent-encoded"],
  ["natsUrl", "nats://user:100%hush@host", "percent-encoded"],
  ["postgresUrl", "postgres://user:12/hush@host/db", "percent-encoded"],
  ["clickhouseUrl", "http://user:12#hush@host", "percent-encoded"],
  ["url", "http://user:hush@host", "no user or password"],
  ["agentUrl", "http://host:4801", "a URL such as https://"],
  ["bootstrapApiKey", "hush", "32 to 512"],
  ["resultRetention", "30", "with its unit"],
  ["logLevel", "loud", "one of: debug, info"],
])("%s refuses %s in one line that does not repeat it", (name, text, accepted) => {
  const read = () => readSettings({ [name]: text });
  expect(read).toThrow(new RegExp(`^${variableOf(name)} \\(--[a-z-]+\\): .*${accepted}.*$`));
  expect(read).not.toThrow("hush");
});

test("a URL is shown without its user, password and query", () => {
  expect(withoutSecrets("postgres://user:hush@[::1]:5432/db?password=hush")).toBe("postgres://[::1]:5432/db");
});
