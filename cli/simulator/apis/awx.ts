import { z } from "zod";
import type { Api, ApiAnswer } from "./api-server.ts";

export type AwxTemplate = Readonly<{
  id: number;
  name: string;
  ask_limit_on_launch: boolean;
  ask_variables_on_launch: boolean;
}>;

export type AwxData = {
  token: string;
  /** `/api/v2` unless set. */
  api?: string;
  templates: AwxTemplate[];
  /** Of its one inventory. */
  hosts: Readonly<{ name: string; variables?: string; enabled?: boolean }>[];
  groups?: string[];
  /** Those that were launched, with what AWX took of the request. */
  jobs: { id: number; template: number; status: string; limit: string; extra_vars: object }[];
};

const PAGE = { usual: 25, most: 200 };
const INVENTORY = 1;
const NOT_FOUND: ApiAnswer = { status: 404, body: { detail: "Not found." } };

const launch = z.object({
  limit: z.string().default(""),
  extra_vars: z.record(z.string(), z.unknown()).default({}),
});

function pageOf(url: URL, all: readonly Readonly<Record<string, unknown>>[]): ApiAnswer {
  const rows = all.filter((row) =>
    ["id", "name"].every((key) => [null, String(row[key])].includes(url.searchParams.get(key))),
  );
  const size = Math.min(Number(url.searchParams.get("page_size") ?? PAGE.usual), PAGE.most);
  const page = Number(url.searchParams.get("page") ?? 1);
  const next = page * size < rows.length ? `${url.pathname}?page=${page + 1}&page_size=${size}` : null;
  return {
    body: { count: rows.length, next, previous: null, results: rows.slice((page - 1) * size, page * size) },
  };
}

/** As AWX does, it starts the job without the fields that the template does not prompt for. */
function start(data: AwxData, template: AwxTemplate, body: string): ApiAnswer {
  const { limit, extra_vars } = launch.parse(JSON.parse(body));
  const ignored_fields = {
    ...(!template.ask_limit_on_launch && limit !== "" && { limit }),
    ...(!template.ask_variables_on_launch && Object.keys(extra_vars).length > 0 && { extra_vars }),
  };
  const job = {
    id: 100 + data.jobs.length,
    template: template.id,
    status: "pending",
    limit: template.ask_limit_on_launch ? limit : "",
    extra_vars: template.ask_variables_on_launch ? extra_vars : {},
  };
  data.jobs.push(job);
  return { status: 201, body: { job: job.id, id: job.id, type: "job", status: job.status, ignored_fields } };
}

export function awxApi(data: AwxData): Api {
  return ({ method, url, headers, body }) => {
    const { api = "/api/v2", templates, hosts, groups = [], jobs } = data;
    if (!url.pathname.startsWith(`${api}/`)) return NOT_FOUND;
    const path = url.pathname.slice(api.length);
    if (path === "/ping/") return { body: { ha: false, version: "24.6.1", active_node: "awx-web" } };
    if (headers.authorization !== `Bearer ${data.token}`)
      return { status: 401, body: { detail: "Authentication credentials were not provided." } };

    if (method === "POST") {
      const template = templates.find(({ id }) => path === `/job_templates/${id}/launch/`);
      return template ? start(data, template, body) : NOT_FOUND;
    }
    const usual = { description: "", playbook: "ssh-ca.yml", inventory: INVENTORY, survey_enabled: false };
    if (path === "/job_templates/")
      return pageOf(
        url,
        templates.map((each) => ({ ...usual, ...each })),
      );
    if (path === `/inventories/${INVENTORY}/hosts/`)
      return pageOf(
        url,
        hosts.map((each, index) => ({ id: index + 1, enabled: true, variables: "", ...each })),
      );
    if (path === `/inventories/${INVENTORY}/groups/`)
      return pageOf(
        url,
        groups.map((name, index) => ({ id: index + 1, name })),
      );
    const job = jobs.find(({ id }) => path === `/jobs/${id}/`);
    return job
      ? { body: { id: job.id, status: job.status, failed: job.status === "failed", job_explanation: "" } }
      : NOT_FOUND;
  };
}
