import { once } from "node:events";
import { mkdir, mkdtemp, readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "@jest/globals";
import { connect } from "nats";
import { ENGINE_NAMES, type EngineName } from "../../cli/embedded/engines.ts";
import { identify } from "../../cli/embedded/process-identity.ts";
import { onClickHouse, onPostgres } from "../support/engines.ts";
import { hostEngines, type HostedEngines } from "../support/hosted-engines.ts";
import { waitFor } from "../support/wait.ts";

/** The least that shows an engine to keep data. `write` may be repeated, and stores a text once. */
type Store = Readonly<{
  write(url: string, text: string): Promise<unknown>;
  read(url: string): Promise<string[]>;
}>;

async function onNats<T>(url: string, work: (bucket: any) => Promise<T>): Promise<T> {
  const { host, username: user, password: pass } = new URL(url);
  const connection = await connect({ servers: host, user, pass, reconnect: false });
  try {
    return await work(await connection.jetstream().views.kv("notes"));
  } finally {
    await connection.close();
  }
}

const STORES: Record<EngineName, Store> = {
  nats: {
    write: (url, text) => onNats(url, (bucket) => bucket.put(text, "")),
    read: (url) => onNats(url, async (bucket) => Array.fromAsync<string>(await bucket.keys())),
  },
  postgres: {
    async write(url, text) {
      await onPostgres(url, "CREATE TABLE IF NOT EXISTS notes (text text PRIMARY KEY)");
      await onPostgres(url, `INSERT INTO notes VALUES ('${text}') ON CONFLICT DO NOTHING`);
    },
    read: async (url) => (await onPostgres(url, "SELECT text FROM notes")).map((row) => row.text),
  },
  clickhouse: {
    async write(url, text) {
      await onClickHouse(
        url,
        `CREATE TABLE IF NOT EXISTS notes (text String) ENGINE = MergeTree ORDER BY text
         SETTINGS non_replicated_deduplication_window = 100`,
      );
      await onClickHouse(
        url,
        `INSERT INTO notes SETTINGS insert_deduplication_token = '${text}' VALUES ('${text}')`,
      );
    },
    read: async (url) => (await onClickHouse(url, "SELECT text FROM notes")).map((row) => row.text),
  },
};

let root: string;

beforeAll(async () => {
  root = await mkdtemp(join(tmpdir(), "rookery-lifecycle-"));
});

afterAll(() => rm(root, { recursive: true, force: true }));

async function pidOf(dataDir: string, name: EngineName): Promise<number> {
  return JSON.parse(await readFile(join(dataDir, "run", `${name}.json`), "utf8")).child.pid;
}

const pidsOf = (dataDir: string) => Promise.all(ENGINE_NAMES.map((name) => pidOf(dataDir, name)));
const stillRunning = (pids: number[]) => pids.filter((pid) => identify(pid));

describe("three engines on one data directory", () => {
  let dataDir: string;
  let host: HostedEngines;

  beforeAll(async () => {
    dataDir = join(root, "a name with spaces, * and {braces}");
    host = await hostEngines(dataDir, ENGINE_NAMES);
  });

  afterAll(() => host.stop());

  const writeToAll = (text: string) =>
    Promise.all(ENGINE_NAMES.map((name) => STORES[name].write(host.urls[name], text)));

  async function expectOnceInAll(text: string): Promise<void> {
    for (const name of ENGINE_NAMES) {
      const found = await STORES[name].read(host.urls[name]);
      expect({ [name]: found.filter((each) => each === text) }).toEqual({ [name]: [text] });
    }
  }

  test.each(ENGINE_NAMES)("%s listens on loopback alone", async (name) => {
    const port = Number(new URL(host.urls[name]).port).toString(16).toUpperCase().padStart(4, "0");
    const tables = await Promise.all(
      ["tcp", "tcp6"].map((file) => readFile(`/proc/net/${file}`, "utf8").catch(() => "")),
    );
    const listeners = tables.join("").matchAll(new RegExp(`(\\w+):${port} 0+:0000 0A`, "g"));
    expect([...listeners].map(([, address]) => address)).toEqual(["0100007F"]);
  });

  test.each(ENGINE_NAMES)("%s refuses a wrong password", async (name) => {
    const url = new URL(host.urls[name]);
    url.password = "wrong";
    await expect(STORES[name].read(url.href)).rejects.toThrow(/authentication|authorization/i);
  });

  test("the passwords are in no log, no command line and no file that others can read", async () => {
    const logs = (await readdir(join(dataDir, "logs"))).map((file) => join(dataDir, "logs", file));
    const commandLines = (await pidsOf(dataDir)).map((pid) => `/proc/${pid}/cmdline`);
    const texts = await Promise.all([...logs, ...commandLines].map((path) => readFile(path, "utf8")));
    for (const name of ENGINE_NAMES) {
      expect(texts.join("") + host.log()).not.toContain(new URL(host.urls[name]).password);
      expect((await stat(join(dataDir, "engines", name, "access.json"))).mode & 0o077).toBe(0);
    }
  });

  test("PostgreSQL's user makes roles and databases but cannot bypass row-level security", async () => {
    const rights = await onPostgres(
      host.urls.postgres,
      "SELECT rolname, rolsuper, rolbypassrls, rolcreaterole, rolcreatedb FROM pg_roles WHERE rolname = user",
    );
    expect(rights).toEqual([
      { rolname: "rookery", rolsuper: false, rolbypassrls: false, rolcreaterole: true, rolcreatedb: true },
    ]);
  });

  test.each(ENGINE_NAMES)("%s is restarted with its data when it is killed", async (name) => {
    await STORES[name].write(host.urls[name], "before-its-death");
    const killed = await pidOf(dataDir, name);
    process.kill(killed, "SIGKILL");

    await waitFor(`${name} to restart`, () => host.log().includes(`${name} is running again`));
    expect(await pidOf(dataDir, name)).not.toBe(killed);
    expect(await STORES[name].read(host.urls[name])).toContain("before-its-death");
  });

  test("a second start on the directory is refused and disturbs nothing", async () => {
    const pids = await pidsOf(dataDir);
    await expect(hostEngines(dataDir, ENGINE_NAMES)).rejects.toThrow(
      `is in use by another Rookery (pid ${host.pid}); stop it or choose another --data-dir`,
    );
    expect(stillRunning(pids)).toEqual(pids);
  });

  test("another directory runs beside it, with data of its own", async () => {
    await writeToAll("first");
    const other = await hostEngines(join(root, "other"), ENGINE_NAMES);
    try {
      for (const name of ENGINE_NAMES) {
        await STORES[name].write(other.urls[name], "second");
        expect(await STORES[name].read(other.urls[name])).toEqual(["second"]);
        expect(await STORES[name].read(host.urls[name])).not.toContain("second");
      }
    } finally {
      await other.stop();
    }
  });

  test("a stop ends every engine, and the next start has the same URLs and data", async () => {
    await writeToAll("before-the-stop");
    const { urls } = host;
    const pids = await pidsOf(dataDir);
    await host.stop();
    expect(stillRunning(pids)).toEqual([]);

    host = await hostEngines(dataDir, ENGINE_NAMES);
    expect(host.urls).toEqual(urls);
    await expectOnceInAll("before-the-stop");
  });

  test.each([
    { name: "the parent", withEngines: false },
    { name: "the parent and every engine", withEngines: true },
  ])("the next start recovers from SIGKILL of $name", async ({ withEngines }) => {
    const text = `before-the-kill-${withEngines}`;
    await writeToAll(text);
    const { urls } = host;
    const pids = await pidsOf(dataDir);
    // Stopped first, so that it restarts nothing in between.
    process.kill(host.pid, "SIGSTOP");
    if (withEngines) for (const pid of pids) process.kill(pid, "SIGKILL");
    await host.kill();

    host = await hostEngines(dataDir, ENGINE_NAMES);
    expect(stillRunning(pids)).toEqual([]);
    expect(host.urls).toEqual(urls);
    await expectOnceInAll(text);
    await writeToAll(text); // ClickHouse must remember its token too.
    await expectOnceInAll(text);
  });

  test("lost passwords are replaced and the data is kept", async () => {
    await writeToAll("before-the-loss");
    await host.stop();
    await Promise.all(ENGINE_NAMES.map((name) => rm(join(dataDir, "engines", name, "access.json"))));
    host = await hostEngines(dataDir, ENGINE_NAMES);
    await expectOnceInAll("before-the-loss");
  });
});

describe("a start that meets an obstacle", () => {
  let host: HostedEngines | undefined;

  afterEach(() => host?.stop());

  test("an engine whose port was taken moves to another", async () => {
    const dataDir = join(root, "moved");
    host = await hostEngines(dataDir, ["nats"]);
    const { port } = new URL(host.urls.nats);
    await host.stop();

    await using squatter = createServer().listen(Number(port), "127.0.0.1");
    await once(squatter, "listening");
    host = await hostEngines(dataDir, ["nats"]);
    await STORES.nats.write(host.urls.nats, "moved");
    expect(host.log()).toContain(`port ${port} is taken, so nats moves to ${new URL(host.urls.nats).port}`);
  });

  test("a file in place of the directory is refused in one line", async () => {
    const file = join(root, "file");
    await writeFile(file, "");
    await expect(hostEngines(file, ["nats"])).rejects.toThrow(
      new Error(
        `cannot use ${file} as the data directory: it is a file; give a writable directory with --data-dir`,
      ),
    );
  });

  test("one engine that cannot start stops the others", async () => {
    const dataDir = join(root, "damaged");
    await mkdir(join(dataDir, "engines/clickhouse"), { recursive: true });
    await writeFile(join(dataDir, "engines/clickhouse/access.json"), "{");
    await expect(hostEngines(dataDir, ["nats", "clickhouse"])).rejects.toThrow(
      "access.json is damaged (it is not JSON)",
    );
    expect(await readFile(join(dataDir, "logs/nats.log"), "utf8")).toContain("Server Exiting");
  });
});
