import { X509Certificate, createPublicKey } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { readIdentity, writeIdentity, type Identity } from "../../agent/identity.ts";
import { checkIn, renew } from "../../agent/renewal.ts";
import { unseal } from "../../services/registry/authority.ts";
import { lineageOf } from "../../services/registry/issuing.ts";
import { issueCertificate } from "../../shared/certificates.ts";
import { range } from "../../shared/collections.ts";
import { REFUSALS } from "../../shared/contracts/presence.ts";
import { Keyring } from "../../shared/keyring.ts";
import { agentSpiffeId } from "../../shared/spiffe.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { enrollIn, eventsOf, link } from "../support/played-agent.ts";
import { Command, rookery } from "../support/process.ts";
import { childOf } from "../support/processes.ts";
import { nodeSettings, removeDirectory, startUp, temporaryDirectory, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const DAY_MS = 86_400_000;

let engines: FreshEngines;
let up: Up;
let keyring: Keyring;
let directory: string;
const running: Command[] = [];

beforeAll(async () => {
  [engines, directory] = await Promise.all([freshEngines(), temporaryDirectory()]);
  const settings = nodeSettings(engines, "k".repeat(32));
  keyring = new Keyring(settings.ROOKERY_ENCRYPTION_KEY!);
  up = await startUp([], { ...settings, ROOKERY_CERTIFICATE_LIFETIME: "6s" });
});
afterAll(async () => {
  await Promise.all(running.map((command) => command.stop()));
  await up.stop();
  await Promise.all([engines.drop(), removeDirectory(directory)]);
});

const dirOf = (name: string) => join(directory, name);
const enrolled = (name: string) => enrollIn(up.api, dirOf(name), name);
const viewOf = (name: string) => up.api.get(`/api/agents/${name}`);
const leafOf = ({ certificate }: Identity) => new X509Certificate(certificate);

async function run(name: string): Promise<Command> {
  const command = new Command(["agent", "run", "--data-dir", dirOf(name)]);
  running.push(command);
  await command.prints(/is connected/);
  return command;
}

/** Leaves an agent that is not running as an outage would: with a certificate that expired `days` ago. */
async function age(dataDir: string, days: number): Promise<Identity> {
  const identity = (await readIdentity(dataDir))!;
  const [authority] = await onPostgres(engines.postgresUrl, "TABLE certificate_authority");
  const { packageId, generation } = lineageOf(leafOf(identity))!;
  const certificate = await issueCertificate({
    commonName: identity.name,
    unit: `${packageId}.${generation + 1}`,
    publicKey: createPublicKey(identity.private_key).export({ type: "spki", format: "pem" }).toString(),
    issuer: unseal(authority, keyring),
    usage: "client",
    names: [{ type: "url", value: agentSpiffeId(identity) }],
    notBefore: new Date(Date.now() - (days + 1) * DAY_MS),
    notAfter: new Date(Date.now() - days * DAY_MS),
  });
  await writeIdentity(dataDir, { ...identity, certificate });
  return { ...identity, certificate };
}

test.concurrent(
  "an agent renews with a new key each time, and its link outlives its certificate",
  async () => {
    await enrolled("steady");
    await run("steady");
    // Its start may have used up nearly all of the certificate that it has now.
    const { certificate } = (await readIdentity(dirOf("steady")))!;
    const first = await waitFor("that certificate to be over", async () => {
      const identity = (await readIdentity(dirOf("steady")))!;
      const { status, last_seen_at } = await viewOf("steady");
      return (
        status === "online" &&
        Date.parse(last_seen_at) > new X509Certificate(certificate).validToDate.getTime() + 1500 &&
        identity
      );
    });
    const before = await viewOf("steady");
    expect(leafOf(first).subjectAltName).toBe(
      "URI:spiffe://rookery/tenant/default/partition/default/agent/steady",
    );

    // A poller looks for expired links once a second. Its own first certificate has ended by then too.
    const after = await waitFor("the first certificate to be well over", async () => {
      const view = await viewOf("steady");
      return Date.parse(view.last_seen_at) > leafOf(first).validToDate.getTime() + 1500 && view;
    });
    expect(after).toMatchObject({ status: "online", connected_at: before.connected_at, refusal: null });
    expect(Date.parse(after.renewable_until) - Date.parse(after.certificate_expires_at)).toBe(30 * DAY_MS);
    expect((await readIdentity(dirOf("steady")))!.private_key).not.toBe(first.private_key);
  },
);

test.concurrent("a link whose agent does not renew ends with its certificate", async () => {
  const identity = await enrolled("idle");
  const { closed } = await link(identity);
  expect(await closed).toBe("1001 the agent's certificate has expired");
  expect(Date.now()).toBeGreaterThanOrEqual(leafOf(identity).validToDate.getTime());
});

test.concurrent(
  "after an outage within the grace, the expired certificate renews but opens no link",
  async () => {
    await enrolled("late");
    await expect(link(await age(dirOf("late"), 29.9))).rejects.toThrow("403");
    await run("late");
  },
);

test.concurrent("after an outage past the grace, the agent and the console both say what to do", async () => {
  await enrolled("lapsed");
  await age(dirOf("lapsed"), 30.1);
  expect(await rookery(["agent", "run", "--data-dir", dirOf("lapsed")])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(REFUSALS.lapsed),
  });
  expect(await viewOf("lapsed")).toMatchObject({ status: "offline", refusal: REFUSALS.lapsed });
  await link(await enrolled("lapsed"));
});

test.concurrent("the local agent of `up` comes back from any outage", async () => {
  const [pid, before] = [await childOf(up.dataDir, "agent-local"), await viewOf("local")];
  process.kill(pid, "SIGSTOP");
  await age(join(up.dataDir, "agents/local"), 3000);
  process.kill(pid, "SIGKILL");
  await waitFor("it to enrol again", async () => {
    const { status, package_id } = await viewOf("local");
    return status === "online" && package_id !== before.package_id;
  });
});

test.concurrent(
  "answers that are lost, and a crash before the new certificate's first use, cost nothing",
  async () => {
    const first = await enrolled("unlucky");
    const lost = await Promise.all(range(5).map(() => renew(first)));
    await checkIn(first);

    await writeIdentity(dirOf("unlucky"), await renew(first));
    await run("unlucky");
    for (const unused of [first, ...lost]) await expect(renew(unused)).rejects.toThrow(REFUSALS.superseded);
  },
);

test.concurrent(
  "of twenty copies of one identity that renew at once, one lives on, and that is told",
  async () => {
    const original = await enrolled("copied");
    const copies = await Promise.all(range(20).map(() => renew(original)));
    const outcomes = await Promise.all(
      copies.map((copy) =>
        checkIn(copy).then(
          () => "in",
          ({ message }) => message,
        ),
      ),
    );
    expect(outcomes.sort()).toEqual([...range(19).map(() => REFUSALS.superseded), "in"]);
    const events = await waitFor("the event", async () => {
      const found = await eventsOf(up.api, "state:refused agent:copied");
      return found.length > 0 && found;
    });
    expect(events).toMatchObject([{ severity: "High", status: "Failure" }]);
  },
);

test.concurrent("a database that is put back admits the certificates that were issued since", async () => {
  let identity = await enrolled("restored");
  const sql = (statement: string) => onPostgres(engines.postgresUrl, statement);
  const [row] = await sql("SELECT to_json(agents)::text AS json FROM agents WHERE name = 'restored'");
  for (let renewals = 0; renewals < 3; renewals++) await checkIn((identity = await renew(identity)));
  await sql(`
    DELETE FROM agents WHERE name = 'restored';
    INSERT INTO agents SELECT * FROM json_populate_record(NULL::agents, '${row.json}')`);

  await link(identity);
  await checkIn(await renew(identity));
});
