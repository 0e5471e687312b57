import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { chmod, mkdir, readFile, readdir, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { netflow5 } from "../../cli/simulator/flows/netflow.ts";
import { PACKAGE_ROOT, VERSION } from "../../shared/package-root.ts";
import { exporterAt, flowPort } from "../support/flows.ts";
import { rowsBecome } from "../support/lab.ts";
import { NO_COLLECTORS, rookery } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { resultsAfter } from "../support/results.ts";
import { removeDirectory, startUp, temporaryDirectory, type Up } from "../support/rookery.ts";
import { newPrivateKey, publicLineOf, startSshTarget } from "../support/ssh-target.ts";
import { attach } from "../support/terminal.ts";
import { waitFor } from "../support/wait.ts";

const run = promisify(execFile);
/** As on a remote site's machine: no Node, and none of the checkout. */
const SITE = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin" };

let scratch: string;
let up: Up;

beforeAll(async () => {
  scratch = await temporaryDirectory();
  await chmod(scratch, 0o755);
  const built = run(process.execPath, [join(PACKAGE_ROOT, "scripts/build-agent.ts"), join(scratch, "built")]);
  up = await startUp();
  await run("sh", ["-c", 'umask 077; tar -xzf "$0" --no-same-permissions', (await built).stdout.trim()], {
    cwd: scratch,
  });
  await up.api.post("/api/partitions", { name: "site" });
});

afterAll(async () => {
  await up.stop();
  await removeDirectory(scratch);
});

/** A typed key is read on a thread, and this cipher needs ssh2's own WebAssembly. */
async function opensTerminal(): Promise<void> {
  const private_key = newPrivateKey();
  const target = await startSshTarget("127.0.0.1", {
    publicKey: publicLineOf(private_key),
    algorithms: { cipher: ["chacha20-poly1305@openssh.com"] },
  });
  const grants = [{ users: ["admin"], principals: ["root"] }];
  await up.api.post("/api/apply", {
    devices: [{ ip: "127.0.0.1", partition: "site", hostname: "shell" }],
    ssh_policies: [
      {
        name: "site",
        devices: "in:devices",
        ports: [target.port],
        grants,
        methods: ["key"],
        host_keys: "trust_on_first_use",
      },
    ],
  });
  const user = await up.api.signIn("default", "admin", up.adminPassword);
  const { ticket } = await user.post("/api/remote-access/sessions", {
    device: "shell",
    principal: "root",
    port: target.port,
    method: "key",
  });
  expect(await (await attach(user, ticket, { private_key })).outcome().finally(target.close)).toEqual({
    type: "ready",
  });
}

async function newSystem(name: string) {
  const root = join(scratch, name);
  for (const path of ["etc", "var/lib"]) await mkdir(join(root, path), { recursive: true });
  const { id } = await up.api.post("/api/edge-packages", { name, partition: "site" });
  const file = join(scratch, `${name}.tar.gz`);
  await writeFile(file, await up.api.get(`/api/edge-packages/${id}/download`));
  const install = (...args: string[]) =>
    run(join(scratch, "rookery-agent/bin/rookery"), ["agent", "install", "--root", root, ...args], {
      env: SITE,
    });
  return { root, file, install, read: (path: string) => readFile(join(root, path), "utf8") };
}

test("the installed agent works as the service's user, linked and cut off", async () => {
  const { root, file, install, read } = await newSystem("edge");
  expect((await install(file)).stdout).toContain("Enrolled as edge in partition site of tenant default.");
  expect(await readdir(join(root, "opt/rookery-agent/node_modules"))).toEqual([
    "@koromix",
    "asn1",
    "bcrypt-pbkdf",
    "koffi",
    "safer-buffer",
    "ssh2",
    "tweetnacl",
  ]);
  expect(await readdir(join(root, "etc/systemd/system/multi-user.target.wants"))).toEqual([
    "rookery-agent.service",
  ]);

  const dataDir = join(root, "var/lib/rookery-agent");
  const [, , uid, gid] = /^rookery-agent:.*/m.exec(await read("etc/passwd"))![0].split(":");
  const uplink = await startRelay(JSON.parse(await read("var/lib/rookery-agent/identity.json")).urls[0]);
  const asService = [`--reuid=${uid}`, `--regid=${gid}`, "--clear-groups", "--no-new-privs"];
  const capabilities = ["--inh-caps=+net_raw", "--ambient-caps=+net_raw"];
  const command = /^ExecStart=(.*)/m.exec(await read("etc/systemd/system/rookery-agent.service"))![1]!;
  const agent = spawn("setpriv", [...asService, ...capabilities, ...(root + command).split(" ")], {
    env: {
      ...SITE,
      ...NO_COLLECTORS,
      ROOKERY_FLOW_LISTEN: "127.0.0.1:0",
      ROOKERY_DATA_DIR: dataDir,
      ROOKERY_AGENT_URL: uplink.url,
    },
    cwd: "/",
    stdio: "ignore",
  });
  try {
    // Flows are decoded on a thread, which is an entry of its own in the bundle.
    const send = await exporterAt("127.0.0.1", await flowPort(up.api, "edge"));
    await send(netflow5([{ src: "10.0.0.1", dst: "10.0.0.2", bytes: 700 }]));

    await opensTerminal();

    const common = { partition: "site", interval: "1s" };
    const checks = [
      { ...common, name: "ping", type: "icmp", host: "127.0.0.1", count: 1 },
      { ...common, name: "web", type: "http", url: `${up.url}/healthz`, expect_body_regex: "o+k" },
    ];
    await up.api.post("/api/apply", { checks });
    await waitFor(
      "grants",
      async () => (await up.api.get("/api/agents/edge")).load.state.standby_checks === 2,
    );
    for (const { name } of checks) await resultsAfter(up.api, name, 0, 1, ({ status }) => status === "OK");
    await rowsBecome(up.api, "in:flows", (rows) =>
      expect(rows).toMatchObject([{ agent_id: "edge", bytes_total: 700 }]),
    );

    uplink.cut();
    await waitFor("a spool", async () => (await readdir(join(dataDir, "spool"))).length > 0);
    uplink.mend();
    await resultsAfter(up.api, "ping", 0, 1, ({ status, backfilled }) => backfilled && status === "OK");
  } finally {
    agent.kill();
    await once(agent, "exit");
    uplink.close();
  }
  expect(agent.exitCode).toBe(0);
});

test("installing again keeps the identity and the settings, and a bad package changes neither", async () => {
  const { root, file, install, read } = await newSystem("again");
  await expect(install()).rejects.toThrow("this machine has no agent yet; name its edge package");
  await expect(install(join(root, "etc"))).rejects.toThrow("it is a directory");
  expect(existsSync(join(root, "opt"))).toBe(false);

  await install(file, "--spool-limit-mb", "64");
  const identity = await read("var/lib/rookery-agent/identity.json");
  expect((await install("--agent-capacity", "50")).stdout).toContain(`Installed agent ${VERSION}.`);
  await expect(install(file, "--agent-capacity", "1")).rejects.toThrow(/already/);

  expect(await read("var/lib/rookery-agent/identity.json")).toBe(identity);
  expect(await read("etc/rookery-agent.env")).toMatch(/SPOOL_LIMIT_MB="64"\nROOKERY_AGENT_CAPACITY="50"\n$/);
  expect((await stat(join(root, "etc/rookery-agent.env"))).mode & 0o777).toBe(0o600);
  expect(await readdir(join(root, "opt"))).toEqual(["rookery-agent"]);
});

test("systemd accepts the unit, and rates its exposure under 2 of 10", async () => {
  const unit = await readFile(join(scratch, "rookery-agent/rookery-agent.service"), "utf8");
  const here = join(scratch, "rookery-agent.service");
  await writeFile(here, unit.replace("/opt", scratch));
  expect(await run("systemd-analyze", ["verify", here])).toEqual({ stdout: "", stderr: "" });
  const { stdout } = await run("systemd-analyze", ["security", "--offline=true", here]);
  expect(Number(/Overall exposure level.*: ([\d.]+)/.exec(stdout)![1])).toBeLessThan(2);
});

test("a checkout says where the installer is", async () => {
  const { code, stderr } = await rookery(["agent", "install", "--root", join(scratch, "none")]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("npm run build:agent")]);
});
