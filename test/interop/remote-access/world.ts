import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmod } from "node:fs/promises";
import { userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll } from "@jest/globals";
import type { Browser, Page } from "playwright-core";
import { PACKAGE_ROOT } from "../../../shared/package-root.ts";
import { Api } from "../../support/api.ts";
import { launchChromium, newVisit, type Visit } from "../../support/browser.ts";
import { OIDC_SETTINGS, startOidcProvider, type OidcProvider } from "../../support/oidc.ts";
import { enginesOf, removeDirectory, startUp, temporaryDirectory, type Up } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { prepareSshd, type Sshd } from "../../support/sshd.ts";
import { attach } from "../../support/terminal.ts";

export const run = promisify(execFile);
export const ACCOUNT = userInfo().username;
export const search = new SecretSearch();

export let scratch: string;
export let up: Up;
export let sshd: Sshd;
export let provider: OidcProvider;
export let browser: Browser;
export let visit: Visit;
export let page: Page;
/** With the cookie that Chromium got through the provider. */
export let user: Api;
export const cleanUps: (() => unknown)[] = [];

export function newSecret(): string {
  const secret = randomBytes(16).toString("hex");
  search.witness.learn(secret);
  return secret;
}

export async function enrol(target: Sshd, keys: string, more: object = {}): Promise<string> {
  const variables = {
    rookery_ssh_ca_public_keys: keys.trim().split("\n"),
    rookery_ssh_ca_path: `${target.config}.ca`,
    rookery_sshd_config: target.config,
    rookery_become: false,
    rookery_sshd_reload: false,
    ansible_python_interpreter: "/usr/bin/python3",
    ...more,
  };
  const env = {
    ...process.env,
    LC_ALL: "C.UTF-8",
    ANSIBLE_HOME: scratch,
    ANSIBLE_REMOTE_TEMP: join(scratch, "tmp"),
  };
  const args = [
    "-i",
    "target,",
    "-c",
    "local",
    "-e",
    JSON.stringify(variables),
    join(PACKAGE_ROOT, "examples/ansible/ssh-ca.yml"),
  ];
  return (await run("ansible-playbook", args, { env }).catch((failed) => failed)).stdout;
}

export const request = (more: object = {}) =>
  user.send("POST", "/api/remote-access/sessions", {
    device: "web-1",
    principal: ACCOUNT,
    port: sshd.port,
    ...more,
  });

export async function start(more: object = {}, typed: object = {}) {
  const { id, ticket } = (await request(more)).body;
  const terminal = await attach(user, ticket, typed);
  const outcome = await terminal.outcome();
  terminal.socket.close();
  return { id, ticket, outcome };
}

export const allow = (name: string, port: number, more: object = {}) =>
  up.api.post("/api/ssh-policies", {
    name,
    devices: "hostname:web-1",
    ports: [port],
    grants: [{ groups: ["linux-admins"], principals: [ACCOUNT] }],
    host_keys: "trust_on_first_use",
    ...more,
  });

export const failures = async (): Promise<any[]> =>
  (await up.api.list("/api/audit?limit=1000")).filter(({ outcome }) => outcome === "failure");
export const screen = () => page.locator(".xterm-rows");

/** Lets requests go out with the cookie that Chromium has. */
export async function borrowSession(): Promise<void> {
  const cookies = await page.context().cookies();
  const { name, value } = cookies.find((each) => each.name.startsWith("rookery_session"))!;
  user = new Api(up.url, { cookie: `${name}=${value}` });
}

export async function command(line: string, output: string): Promise<void> {
  search.witness.typed(line);
  await page.keyboard.insertText(line);
  await page.keyboard.press("Enter");
  await screen().getByText(output).waitFor();
}

beforeAll(async () => {
  scratch = await temporaryDirectory();
  await chmod(scratch, 0o755);
  [up, browser, sshd] = await Promise.all([
    startUp([], { ...OIDC_SETTINGS, ROOKERY_DATA_DIR: join(scratch, "data"), ROOKERY_LOG_LEVEL: "debug" }),
    launchChromium(),
    prepareSshd(join(scratch, "web-1")),
  ]);
  await search.watch(await enginesOf(up), up.api);
  provider = await startOidcProvider(up.url, { tester: { groups: ["linux-admins"] } });
  await provider.addTo(up.api, [{ group: "linux-admins", role: "operator" }]);
  await up.api.post("/api/devices", { ip: "127.0.0.1", hostname: "web-1" });
  await allow("linux", sshd.port, { host_keys: "known_hosts" });
  visit = await newVisit(browser, up.url);
  page = visit.page;
});

afterAll(async () => {
  provider.close();
  await Promise.all([browser.close(), up.stop(), sshd.stop(), ...cleanUps.map((cleanUp) => cleanUp())]);
  await removeDirectory(scratch);
});
