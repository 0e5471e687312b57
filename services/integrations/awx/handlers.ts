import sql from "sql-template-tag";
import { z } from "zod";
import { requirePermission, type Call } from "../../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import {
  awxJob,
  getAwxJob,
  launchJob,
  listAwxJobs,
  listJobTemplates,
} from "../../../shared/contracts/awx.ts";
import { invalid, messageOf, notFound, RookeryError } from "../../../shared/contracts/errors.ts";
import { integrations, type SpecOf } from "../../../shared/contracts/integrations.ts";
import { CA_KEYS_VARIABLE, getSshAuthorityKeys } from "../../../shared/contracts/ssh-authority.ts";
import { equals, queryPage } from "../../../shared/postgres/paging.ts";
import { Turns } from "../../../shared/turns.ts";
import { Caller } from "../calls/caller.ts";
import { CallFailure } from "../calls/replies.ts";
import { IMPATIENT } from "../calls/site.ts";
import { rootOf } from "../providers/values.ts";
import { Controller, problemOf, type Template } from "./controller.ts";
import { chosenDevices } from "./devices.ts";
import { refreshJobs } from "./jobs.ts";
import { hostsFor, limitOf } from "./limit.ts";

type Launch = z.output<typeof launchJob.input>;
type Awx = Readonly<{ id: number; spec: SpecOf<"awx"> }>;

const KEPT_JOBS = 200;
/** For each tenant. */
const CALLS = { what: "calls to AWX", running: 4, waiting: 32, waitMs: 30_000 };
const JOB = sql`*, NULL AS problem`;

async function readAwx(call: Call, name: string): Promise<Awx> {
  const row = z.object({ id: z.number(), spec: integrations.spec });
  const found = await call.read((tx) =>
    tx.first(row, sql`SELECT id, spec FROM integrations WHERE name = ${name}`),
  );
  if (!found) throw notFound("integration", name);
  if (found.spec.type !== "awx")
    throw new RookeryError("conflict", `the integration "${name}" is not of type awx`);
  return { id: found.id, spec: found.spec };
}

async function templateFor(
  controller: Controller,
  { template: wanted, ssh_ca, extra_vars }: Launch,
): Promise<Template> {
  const refusal = (message: string): RookeryError => invalid([{ field: "template", message }]);
  const [template, other] = await controller.templates(
    typeof wanted === "number" ? { id: wanted } : { name: wanted },
  );
  if (!template) throw refusal(`AWX shows this token no job template "${wanted}"`);
  if (other)
    throw refusal(`several are named "${wanted}"; give the id, such as ${template.id} or ${other.id}`);
  const problem = problemOf(template);
  if (problem !== null) throw refusal(`"${template.name}" ${problem}`);
  const hasVariables = ssh_ca || Object.keys(extra_vars).length > 0;
  if (hasVariables && !template.ask_variables_on_launch && !template.survey_enabled)
    throw refusal(
      `"${template.name}" takes no variables; tick "Prompt on launch" beside them in AWX, or turn ssh_ca off and send none`,
    );
  return template;
}

export function awxHandlers({ rpc, db, notify }: ServiceContext): Handler[] {
  const turns = new Turns(CALLS);

  function withController<T>(
    tenant: string,
    { spec }: Awx,
    work: (controller: Controller) => Promise<T>,
  ): Promise<T> {
    const caller = new Caller({ rpc, tenant, spec, signal: AbortSignal.timeout(240_000), waitMs: 0 });
    const site = caller.site({ ...spec, url: rootOf(spec.url) }, "bearer").with(IMPATIENT);
    return turns
      .take(tenant, async () => work(await Controller.find(site)))
      .catch((error: unknown) => {
        if (!(error instanceof CallFailure)) throw error;
        throw new RookeryError(
          error.status === undefined || error.status >= 500 ? "unavailable" : "conflict",
          `AWX: ${error.message}`,
        );
      });
  }

  async function launch(input: Launch, call: Call): Promise<z.input<typeof awxJob>> {
    const { tenant, principal } = call;
    requirePermission(principal, "devices:read");
    const awx = await readAwx(call, input.name);
    const devices = await chosenDevices(rpc, tenant, awx.spec.partition, input.devices);
    const keys = input.ssh_ca && {
      [CA_KEYS_VARIABLE]: (await rpc(getSshAuthorityKeys, { tenant })).public_keys,
    };
    const variables = { ...input.extra_vars, ...keys };

    return withController(tenant, awx, async (controller) => {
      const template = await templateFor(controller, input);
      const inventory = template.inventory ?? 0;
      const { names, problems } = hostsFor(
        devices,
        await controller.hosts(inventory),
        await controller.groups(inventory),
      );
      if (problems.length > 0) throw invalid(problems);

      // First, so that no job runs without an entry. The values of variables can be secrets.
      const id = crypto.randomUUID();
      const details = {
        job: id,
        template: template.name,
        template_id: template.id,
        hosts: names,
        variables: Object.keys(variables),
      };
      await call.write({ topics: [] }, () =>
        Promise.resolve({ result: undefined, target: input.name, details }),
      );
      const job = await controller.launch(template.id, limitOf(names), variables).catch((error: unknown) => {
        if (error instanceof CallFailure && (error.status ?? 500) < 500) throw error;
        throw new RookeryError("unavailable", `AWX may or may not have started the job: ${messageOf(error)}`);
      });

      const ignored = Object.keys(job.ignored_fields);
      const saved = await db.inTenant(tenant, async (tx) => {
        await tx.run(sql`
          DELETE FROM awx_jobs WHERE id IN (
            SELECT id FROM awx_jobs WHERE integration_id = ${awx.id} ORDER BY serial DESC OFFSET ${KEPT_JOBS - 1})`);
        return tx.one(
          awxJob,
          sql`
            INSERT INTO awx_jobs (id, tenant, integration_id, integration, template, job_id, url, hosts, status, ignored, launched_by)
            VALUES (${id}, ${tenant}, ${awx.id}, ${input.name}, ${template.name}, ${job.id}, ${controller.pageOf(job.id)},
              ${names}, 'pending', ${ignored}, ${principal.name})
            RETURNING ${JOB}`,
        );
      });
      notify(tenant, ["integrations"]);
      return saved;
    });
  }

  return [
    handle(launchJob, launch),
    handle(listJobTemplates, async ({ name }, call) => {
      const templates = await withController(call.tenant, await readAwx(call, name), (each) =>
        each.templates(),
      );
      return { results: templates.map((template) => ({ ...template, problem: problemOf(template) })) };
    }),
    handle(listAwxJobs, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: awxJob,
          select: JOB,
          from: sql`awx_jobs`,
          where: [equals("integration", input.integration)],
          order: [["serial", "bigint", "descending"]],
        }),
      ),
    ),
    handle(getAwxJob, async ({ id }, call) => {
      const { tenant } = call;
      const read = async (): Promise<z.output<typeof awxJob>> => {
        const job = await call.read((tx) =>
          tx.first(awxJob, sql`SELECT ${JOB} FROM awx_jobs WHERE id = ${id}`),
        );
        if (!job) throw notFound("job of AWX", id);
        return job;
      };
      const job = await read();
      if (job.finished_at !== null) return job;
      try {
        const awx = await readAwx(call, job.integration);
        const states: Parameters<typeof refreshJobs>[3] = (jobs) =>
          withController(tenant, awx, (each) => each.states(jobs));
        if (await refreshJobs(db, tenant, awx.id, states, id)) notify(tenant, ["integrations"]);
      } catch (error) {
        if (!(error instanceof RookeryError)) throw error;
        return { ...job, problem: error.message };
      }
      return read();
    }),
  ];
}
