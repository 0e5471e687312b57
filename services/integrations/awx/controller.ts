import { z } from "zod";
import type { JobTemplate } from "../../../shared/contracts/awx.ts";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { CallFailure, quoted } from "../calls/replies.ts";
import { withQuery, type Query, type Site } from "../calls/site.ts";
import type { Provider } from "../provider.ts";
import { optionalText, rootOf } from "../providers/values.ts";
import { refreshJobs } from "./jobs.ts";
import type { AwxHost } from "./limit.ts";

/** AWX's own, and where Ansible Automation Platform has it since 2.5. */
const APIS = ["/api/v2", "/api/controller/v2"] as const;
const PAGE_SIZE = 200;
const MAX_PAGES = 100;

const isOn = z.boolean().catch(false);
const line = optionalText.transform((text) => quoted(text ?? "", 512));

const template = z.object({
  id: z.int(),
  name: line,
  description: line,
  playbook: line,
  inventory: z.int().nullish(),
  ask_limit_on_launch: isOn,
  ask_variables_on_launch: isOn,
  survey_enabled: isOn,
});
export type Template = z.output<typeof template>;

const host = z.object({ name: z.string(), enabled: z.boolean().catch(true), variables: optionalText });
const group = z.object({ name: z.string() });
const launched = z.object({
  id: z.int(),
  status: line,
  ignored_fields: z.record(z.string(), z.unknown()).catch({}),
});
const jobState = z.object({ status: line, job_explanation: line });
export type JobState = z.output<typeof jobState>;

/** AWX drops a field that a template does not prompt for, and would then run on its whole inventory. */
export function problemOf({ ask_limit_on_launch, inventory }: Template): JobTemplate["problem"] {
  if (!ask_limit_on_launch)
    return 'would run on all its hosts; tick "Prompt on launch" beside its limit in AWX';
  return typeof inventory === "number" ? null : "has no inventory of its own";
}

/** The API of AWX or of an automation controller. */
export class Controller {
  readonly #site: Site;
  readonly #api: (typeof APIS)[number];

  private constructor(site: Site, api: (typeof APIS)[number]) {
    this.#site = site;
    this.#api = api;
  }

  static async find(site: Site): Promise<Controller> {
    const paths = APIS.map((api) => `${api}/ping/`);
    const outcomes = await site.getEach(paths, z.object({ version: z.string() }));
    const api = APIS.find((_, index) => outcomes[index]?.ok);
    if (api !== undefined) return new Controller(site, api);
    const [first] = outcomes;
    throw first?.ok === false ? first.failure : new CallFailure("it is not AWX; check `url`");
  }

  templates(query: Query = {}): Promise<Template[]> {
    return this.#list("/job_templates/", template, query);
  }

  hosts(inventory: number): Promise<AwxHost[]> {
    return this.#list(`/inventories/${inventory}/hosts/`, host);
  }

  async groups(inventory: number): Promise<string[]> {
    return (await this.#list(`/inventories/${inventory}/groups/`, group)).map(({ name }) => name);
  }

  launch(id: number, limit: string, extra_vars: object): Promise<z.output<typeof launched>> {
    const body = JSON.stringify({ limit, extra_vars });
    return this.#site.launch({ launch: { api: this.#api, template: id, body } }, launched);
  }

  pageOf(job: number): string {
    const path = this.#api === "/api/v2" ? "#/jobs/playbook" : "execution/jobs/playbook";
    return `${this.#site.url.replace(/\/+$/, "")}/${path}/${job}/output`;
  }

  /** In the same order. */
  async states(jobs: readonly number[]): Promise<JobState[]> {
    const paths = jobs.map((job) => `${this.#api}/jobs/${job}/`);
    return (await this.#site.getEach(paths, jobState)).map((outcome) => {
      if (outcome.ok) return outcome.value;
      if (outcome.failure.status === 404)
        return { status: "unknown", job_explanation: "AWX no longer has it" };
      throw outcome.failure;
    });
  }

  async #list<S extends z.ZodType>(path: string, row: S, query: Query = {}): Promise<z.output<S>[]> {
    const [rows, answer] = [
      [] as z.output<S>[],
      z.object({ next: z.string().nullish(), results: z.array(row) }),
    ];
    for (let page = 1; page <= MAX_PAGES; page++) {
      const paged = withQuery(this.#api + path, { ...query, order_by: "id", page_size: PAGE_SIZE, page });
      const { results, next } = await this.#site.get(paged, answer);
      rows.push(...results);
      if (!next) return rows;
    }
    throw new CallFailure(`${path} has more than ${MAX_PAGES} pages`);
  }
}

/** Its runs show that the token works, and catch up on jobs that nobody has watched to their end. */
export const awx: Provider<SpecOf<"awx">> = {
  async sync(run) {
    const controller = await Controller.find(run.site({ ...run.spec, url: rootOf(run.spec.url) }, "bearer"));
    const templates = await controller.templates();
    run.count("job_templates", templates.length);
    run.count("launchable", templates.filter((each) => problemOf(each) === null).length);
    await refreshJobs(run.db, run.tenant, run.integrationId, (jobs) => controller.states(jobs));
  },
};
