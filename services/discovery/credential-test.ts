import { detach } from "../../shared/attachments.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { deviceKey } from "../../shared/contracts/addresses.ts";
import { testCredential, type UnsavedCredential } from "../../shared/contracts/credential-test.ts";
import { getSealedCredentials, secretsNeededBy } from "../../shared/contracts/credentials.ts";
import { errandSealLabel } from "../../shared/contracts/errands.ts";
import { invalid, notFound, RookeryError, type Problem } from "../../shared/contracts/errors.ts";
import { getRoster } from "../../shared/contracts/presence.ts";
import { identifyReport } from "../../shared/contracts/sweep.ts";
import { onlineIn } from "../../shared/online-agents.ts";
import { Turns } from "../../shared/turns.ts";
import { sendErrand } from "./agents.ts";

const PATIENCE = { timeout_ms: 2000, retries: 1 };
const ERRAND_MS = 25_000;
/** For each tenant, so that the button is no way round a range's rate limit. */
const TESTS = { what: "tests of credentials", running: 4, waiting: 16, waitMs: 10_000 };

function problemsOf(unsaved: UnsavedCredential): Problem[] {
  const needed: (keyof UnsavedCredential)[] = secretsNeededBy({ name: "", type: "snmp", ...unsaved }).filter(
    (field) => field !== "password" && field !== "token" && field !== "private_key" && field !== "passphrase",
  );
  if (unsaved.version === "3") needed.push("username");
  if (unsaved.version === "3" && unsaved.privacy_protocol !== undefined) needed.push("auth_protocol");
  return needed
    .filter((field) => unsaved[field] === undefined)
    .map((field) => ({
      field: `unsaved.${field}`,
      message: "is required with this version and these protocols",
    }));
}

export function credentialTestHandler({ rpc, keyring }: ServiceContext): Handler {
  const turns = new Turns(TESTS);

  async function requireSnmp(tenant: string, name: string): Promise<void> {
    const [stored] = await rpc(getSealedCredentials, { tenant, names: [name] });
    if (!stored) throw notFound("credential", name);
    if (stored.fields.type !== "snmp")
      throw invalid([{ field: "credential", message: `the credential "${name}" is not of type snmp` }]);
  }

  return handle(testCredential, async ({ ip, port, partition, agent: wanted, credential, unsaved }, call) => {
    const { tenant } = call;
    const problems = unsaved ? problemsOf(unsaved) : [];
    if (problems.length > 0) throw invalid(problems);
    if (credential !== undefined) await requireSnmp(tenant, credential);
    const agent = onlineIn(await rpc(getRoster, {}), tenant, partition).find(
      ({ name }) => name === (wanted ?? name),
    );
    if (!agent) {
      const who = wanted === undefined ? "no agent is" : `the agent ${wanted} is not`;
      throw new RookeryError("conflict", `${who} online in the partition ${partition}`);
    }

    const { summary, attachments } = await turns.take(tenant, async () => {
      // First, so that no secret leaves without an entry.
      await call.write({ topics: [] }, () =>
        Promise.resolve({
          result: undefined,
          target: credential ?? "(unsaved)",
          details: { host: deviceKey(partition, ip), port, agent: agent.name },
        }),
      );
      return sendErrand(
        rpc,
        agent,
        { type: "sweep", task: "identify", ip, port, ...PATIENCE },
        {
          timeout_ms: ERRAND_MS,
          credentials: credential === undefined ? [] : [credential],
          sealed:
            unsaved && keyring.seal(JSON.stringify({ type: "snmp", ...unsaved }), errandSealLabel(tenant)),
        },
      );
    });

    const report = detach(identifyReport, attachments?.hosts);
    if (!report)
      throw new RookeryError("unavailable", `the agent ${agent.name} could not make the test: ${summary}`);
    if ("error" in report) return { ok: false, ...report, agent: agent.name, system: null };
    const message = `${ip} answered${report.identity.sys_name === undefined ? "" : ` as ${report.identity.sys_name}`}`;
    return { ok: true, error: null, message, agent: agent.name, system: report.identity };
  });
}
