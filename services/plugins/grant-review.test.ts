import { expect, test } from "@jest/globals";
import { grantChanges, grantWarnings } from "./grant-review.ts";

const BASE: any = {
  capabilities: ["submit_result", "http_request"],
  allowed_domains: ["*.example.com"],
  allowed_networks: ["0.0.0.0/0"],
  allowed_ports: [443],
  memory_mb: 4,
  cpu_ms: 100,
  max_open_connections: 1,
};

test.each<[string, object, object, string[]]>([
  ["nothing", {}, {}, []],
  ["a name under a wildcard", {}, { allowed_domains: ["a.example.com"] }, ["narrower removes *.example.com"]],
  [
    "loopback inside a wider network",
    {},
    { allowed_networks: ["0.0.0.0/0", "127.0.0.1/32"] },
    ["wider adds 127.0.0.1/32"],
  ],
  [
    "a dropped list of networks",
    {},
    { allowed_networks: null },
    [expect.stringMatching(/^wider drops .* any address/)],
  ],
  [
    "a first list of networks",
    { allowed_networks: null },
    { allowed_networks: ["10.0.0.0/8"] },
    ["wider adds 10.0.0.0/8"],
  ],
  ["a first list of ports", { allowed_ports: null }, {}, ["narrower allows only 443"]],
  ["ports after none", { allowed_ports: [] }, {}, ["wider adds 443"]],
  [
    "what is wider, first",
    {},
    { capabilities: ["submit_result"], cpu_ms: 200 },
    ["wider from 100 to 200 ms", "narrower removes http_request"],
  ],
])("the changes show %s", (_, before, after, want) => {
  const changes = grantChanges({ ...BASE, ...before }, { ...BASE, ...after });
  expect(changes.map(({ effect, text }) => `${effect} ${text}`)).toEqual(want);
});

test.each<[object, string[]]>([
  [{}, []],
  [{ capabilities: ["submit_result", "tcp_connect"] }, ["any address"]],
  [{ allowed_domains: ["localhost"] }, ["own machine: localhost"]],
  [{ allowed_domains: null }, ["no allowed_domains"]],
  [{ capabilities: ["log"] }, ["without submit_result"]],
])("%j has its warnings", (grant, want) => {
  expect(grantWarnings({ ...BASE, ...grant })).toEqual(want.map((each) => expect.stringContaining(each)));
});
