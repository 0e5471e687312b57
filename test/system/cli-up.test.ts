import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { Api } from "../support/api.ts";
import { onLoopback } from "../support/loopback.ts";
import { overStdio } from "../support/mcp-client.ts";
import { Command, rookery } from "../support/process.ts";
import { childOf, descendantsOf, processesNaming, stillRunning } from "../support/processes.ts";
import { FREE_PORTS, removeDirectory, startUp, temporaryDirectory, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const OWN_CHECKS = ["api", "clickhouse", "nats", "poller", "postgres"].map((name) => `rookery-${name}`);

// One data directory goes through its whole life here, so the tests depend on their order.
let dataDir: string;
let target: Awaited<ReturnType<typeof onLoopback>>;
let up: Up;
let password: string;

beforeAll(async () => {
  [dataDir, target] = await Promise.all([temporaryDirectory(), onLoopback()]);
});
afterAll(async () => {
  await up.stop();
  target.close();
  await removeDirectory(dataDir);
});

async function signInStatus(): Promise<number> {
  return (await new Api(up.url).send("POST", "/api/session", { username: "admin", password })).status;
}

function nextResult(check = "target") {
  const since = new Date().toISOString();
  return waitFor(`a new result of ${check}`, async () =>
    (await up.api.results(check)).find(({ status, scheduled_at }) => status === "OK" && scheduled_at > since),
  );
}

describe("a first start", () => {
  beforeAll(async () => {
    const file = join(dataDir, "checks.yaml");
    await writeFile(
      file,
      'checks:\n  - { name: target, type: tcp, host: "${HOST}", port: ' + `${target.port}, interval: 1s }\n`,
    );
    up = await startUp(["-f", file], { ROOKERY_DATA_DIR: dataDir, HOST: "127.0.0.1" });
    password = up.adminPassword;
  });

  test("is ready, and prints a password that signs in and is not in the log", async () => {
    expect((await up.api.send("GET", "/readyz")).status).toBe(200);
    expect(await signInStatus()).toBe(200);
    expect(up.command.stderr).not.toContain(password);
  });

  test("applies its file, and checks its own endpoints", async () => {
    expect(up.command.stdout).toContain("+ target");
    const checks = await waitFor("every check to be OK", async () => {
      const listed = await up.api.list("/api/checks");
      return listed.every(({ status }) => status === "OK") && listed;
    });
    expect(checks.map(({ name }) => name)).toEqual([...OWN_CHECKS, "target"]);
  });

  test("lets status find it through the data directory", async () => {
    const { code, stdout } = await rookery(["status", "--data-dir", dataDir]);
    expect(stdout).toMatch(/^scheduler +up /m);
    expect(stdout).toMatch(/^local +default +online/m);
    expect(stdout).toContain("6 checks: 6 OK");
    expect(code).toBe(0);
  });

  test("lets an MCP client use the tools through its data directory, with nothing turned on", async () => {
    const { client, call } = await overStdio({ ROOKERY_DATA_DIR: dataDir }, "2025-11-25");
    try {
      expect((await client.listTools()).tools.map(({ name }) => name)).toContain("run_query");
      expect((await call("run_query", { query: "in:checks name:target" })).data.rows).toMatchObject([
        { type: "tcp" },
      ]);
    } finally {
      await client.close();
    }
  });

  test("refuses a second up on its directory", async () => {
    expect(await rookery(["up", "--data-dir", dataDir], FREE_PORTS)).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(
        new RegExp(`^rookery: .* in use by another Rookery \\(pid ${up.command.pid}\\).*\n$`),
      ),
    });
  });

  test.each(["nats", "postgres", "clickhouse", "agent-local"])(
    "brings back a killed %s, and results flow again",
    async (name) => {
      const pid = await childOf(dataDir, name);
      process.kill(pid, "SIGKILL");
      await waitFor(`${name} to run again`, () => up.command.stderr.includes(`"${name} is running again"`));

      expect(await nextResult()).toMatchObject({ agent_id: "local" });
      expect(await childOf(dataDir, name)).not.toBe(pid);
    },
  );

  test("leaves no process behind on SIGTERM, after which status fails in one line", async () => {
    await up.api.ok("DELETE", "/api/checks/rookery-nats");
    const children = await descendantsOf(up.command.pid);
    expect(children.length).toBeGreaterThanOrEqual(4);
    expect(await up.command.stop("SIGTERM")).toBe(0);
    expect(await stillRunning(children)).toEqual([]);

    expect(await rookery(["status", "--data-dir", dataDir])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^rookery: cannot reach Rookery at http:\/\/127\.0\.0\.1:\d+: .*\n$/),
    });
  });
});

describe("a later start", () => {
  test("prints no password, and keeps users, checks and results", async () => {
    const restartedAt = new Date().toISOString();
    up = await startUp(["--rotate-key"], { ROOKERY_DATA_DIR: dataDir });

    expect(up.command.stdout).not.toMatch(/password/i);
    expect(await signInStatus()).toBe(200);
    const results = await up.api.results("target");
    expect(
      results.filter(({ status, scheduled_at }) => status === "OK" && scheduled_at < restartedAt),
    ).not.toEqual([]);
  });

  test("points its own checks at its new port, and does not bring back one that was deleted", async () => {
    expect(await up.api.get("/api/checks/rookery-api")).toMatchObject({ url: `${up.url}/healthz` });
    expect((await up.api.send("GET", "/api/checks/rookery-nats")).status).toBe(404);
  });

  test("recovers from SIGKILL, and then leaves no process behind on SIGINT", async () => {
    const orphans = await descendantsOf(up.command.pid);
    await up.command.stop("SIGKILL");
    up = await startUp([], { ROOKERY_DATA_DIR: dataDir });
    expect(await stillRunning(orphans)).toEqual([]);
    await nextResult();

    const children = await descendantsOf(up.command.pid);
    expect(await up.command.stop("SIGINT")).toBe(0);
    expect(await stillRunning(children)).toEqual([]);
  });
});

describe("a first start that is cut short", () => {
  let fresh: string;
  beforeAll(async () => {
    fresh = await temporaryDirectory();
  });
  afterAll(async () => {
    await up.stop();
    await removeDirectory(fresh);
  });

  test.each([
    { signal: "SIGINT", child: "nats", showsPassword: false },
    { signal: "SIGTERM", child: "agent-local", showsPassword: true },
  ] as const)(
    "by $signal while $child starts leaves no process behind",
    async ({ signal, child, showsPassword }) => {
      const command = new Command(["up", "--data-dir", fresh], FREE_PORTS);
      await waitFor(`${child} to be started`, () => existsSync(join(fresh, "run", `${child}.json`)));
      const children = await descendantsOf(command.pid);

      expect(await command.stop(signal)).toBe(0);
      expect(await stillRunning(children)).toEqual([]);
      expect(await processesNaming(fresh)).toEqual([]);
      expect(command.stdout.includes("Password:")).toBe(showsPassword);
    },
  );

  test("is finished by the next, here with --demo: three agents in two partitions, and real results", async () => {
    up = await startUp(["--demo"], { ROOKERY_DATA_DIR: fresh });
    const names = (await up.api.list("/api/checks?partition=default")).map(({ name }) => name);
    expect(names).toEqual(OWN_CHECKS);
    expect(await up.api.list("/api/agents")).toMatchObject([
      { name: "branch-1", partition: "branch", status: "online" },
      { name: "datacenter-1", partition: "datacenter", status: "online" },
      { name: "datacenter-2", partition: "datacenter", status: "online" },
      { name: "local", partition: "default", status: "online" },
    ]);

    for (const partition of ["branch", "datacenter"]) {
      const result = await waitFor(`a result in ${partition}`, async () => {
        const checks = await up.api.list(`/api/checks?partition=${partition}`);
        const { name } = checks.find(({ status }) => status === "OK");
        return (await up.api.results(name)).find(({ status }) => status === "OK");
      });
      expect(result.agent_id).toMatch(new RegExp(`^${partition}-`));
      expect(result.duration_ms).toBeGreaterThan(0);
    }
  });

  test("the demo has a Proxmox VE cluster, of which all can be read", async () => {
    const cluster = await waitFor(
      "the cluster",
      async () => (await up.api.list("/api/virtualization/clusters"))[0],
    );
    expect(cluster).toMatchObject({
      name: "rack-3",
      hosts_online: 3,
      guests: 8,
      ceph_health: "ok",
      problems: [],
    });
    const rule = await up.api.get("/api/credential-rules/rack-3-spare");
    await waitFor(
      "the rule's host",
      async () => (await up.api.post("/api/credential-rules/preview", rule)).in_scope === 1,
    );
  });

  test("the demo sends to each collector", async () => {
    const kinds = ["flows", "logs source:syslog", "traces", "bmp_events"];
    for (const kind of kinds) {
      const query = `in:${kind} partition:datacenter time:last_5m`;
      const hasRows = async () => (await up.api.post("/api/query", { query })).results.length > 0;
      // Its devices send nothing until they have been discovered and polled.
      await waitFor(kind, hasRows, 120_000);
    }
  });

  test("leaves the demo's checks paused, since the ports that they probe are gone", async () => {
    await up.stop();
    up = await startUp([], { ROOKERY_DATA_DIR: fresh });
    const { total, counts } = await up.api.get("/api/check-summary?partition=branch");
    expect([total > 0, counts.PAUSED]).toEqual([true, total]);
  });
});
