import { z } from "zod";
import { getOrAdd } from "../../../shared/collections.ts";
import { firstIssue } from "../calls/replies.ts";
import { truth } from "./answers.ts";
import type { Get, Reply } from "./batches.ts";

/** A privilege, and the path of PVE's access control on which a call needs it. */
export type Need = readonly [privilege: string, on: string];

/** `absent` is a call that this version lacks, and `unreachable` a node that the asked one cannot pass it on to. */
export type Failure = Readonly<{
  failure: "denied" | "absent" | "unreachable" | "refused" | "unanswered" | "malformed";
  status?: number;
  message: string;
}>;
export type Outcome<T> = Readonly<{ failure?: undefined; data: T }> | Failure;

type Call = Readonly<{
  needs?: Need;
  /** Failures that are an answer, and no problem. */
  expected?: (failure: Failure) => boolean;
}>;

const MAX_PROBLEMS = 20;
const MAX_NAMED = 3;

/** For each path, its privileges and whether they reach the paths below. */
const permissions = z.record(z.string(), z.record(z.string(), truth));

function outcomeOf<T>(reply: Reply, schema: z.ZodType<T>): Outcome<T> {
  if (reply.ok) {
    const parsed = schema.safeParse(reply.value.data);
    if (parsed.success) return { data: parsed.data };
    return {
      failure: "malformed",
      message: `the answer has a form that is not known (${firstIssue(parsed.error)})`,
    };
  }
  const { status, said, message: whole } = reply.failure;
  const cause = whole.replace(/^GET \S+ (failed: )?/, "");
  if (status === undefined) return { failure: "unanswered", message: cause };
  if (status < 300) return { failure: "malformed", message: cause };
  const message = `HTTP ${status} ${said ?? ""}`.trimEnd();
  if (status === 403) return { failure: "denied", status, message };
  if (status === 404 || status === 501) return { failure: "absent", status, message };
  return { failure: status >= 595 ? "unreachable" : "refused", status, message };
}

function someOf(names: ReadonlySet<string>): string {
  const more = names.size - MAX_NAMED;
  return [...names].sort().slice(0, MAX_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** One reading's calls to one node, which passes them on to the others. It collects what went wrong. */
export class Api {
  readonly #get: Get;
  readonly #lacking = new Map<string, Set<string>>();
  readonly #failures = new Map<string, Set<string>>();
  readonly #notes: string[] = [];
  readonly #unreachable = new Map<string, Failure>();
  #granted: z.output<typeof permissions> | undefined;

  constructor(get: Get) {
    this.#get = get;
  }

  get problems(): string[] {
    const all = [
      ...[...this.#lacking].map(([privilege, paths]) => `the token lacks ${privilege} on ${someOf(paths)}`),
      ...this.#notes,
      ...[...this.#failures].map(([message, paths]) => `${someOf(paths)}: ${message}`),
    ];
    return all.length > MAX_PROBLEMS
      ? [...all.slice(0, MAX_PROBLEMS), `and ${all.length - MAX_PROBLEMS} more problems`]
      : all;
  }

  note(problem: string): void {
    this.#notes.push(problem);
  }

  lacks([privilege, on]: Need): void {
    getOrAdd(this.#lacking, privilege, () => new Set()).add(on);
  }

  /** Its failure is for the caller to tell. */
  async ask<T>(path: string, schema: z.ZodType<T>): Promise<Outcome<T>> {
    // Each call for a node that has just died would wait for the same time-out.
    const node = /^\/nodes\/[^/]+/.exec(path)?.[0];
    const dead = node === undefined ? undefined : this.#unreachable.get(node);
    if (dead) return dead;
    const outcome = outcomeOf(await this.#get(path), schema);
    // Not 596, in which a slow command ends too, such as smartctl on a dying disk.
    if (outcome.failure && outcome.status === 595 && node !== undefined) this.#unreachable.set(node, outcome);
    return outcome;
  }

  async attempt<T>(path: string, schema: z.ZodType<T>, { needs, expected }: Call = {}): Promise<Outcome<T>> {
    // Once refused, the token is not sent after each of a thousand guests for which it will be refused again.
    if (needs && this.#lacking.has(needs[0]) && this.has(needs) === false) {
      this.lacks(needs);
      return { failure: "denied", message: "not asked" };
    }
    const outcome = await this.ask(path, schema);
    if (!outcome.failure || expected?.(outcome)) return outcome;
    const [, on, privilege] = /Permission check failed \((\/\S*), ([\w.]+)/.exec(outcome.message) ?? [];
    const need: Need | undefined = on && privilege ? [privilege, on] : needs;
    if (outcome.failure === "denied" && need) this.lacks(need);
    else getOrAdd(this.#failures, outcome.message, () => new Set()).add(path);
    return outcome;
  }

  /** Undefined if it failed. */
  async read<T>(path: string, schema: z.ZodType<T>, call: Call = {}): Promise<T | undefined> {
    const outcome = await this.attempt(path, schema, call);
    return outcome.failure ? undefined : outcome.data;
  }

  async learnPrivileges(): Promise<void> {
    this.#granted = await this.read("/access/permissions", permissions, {
      expected: ({ failure }) => failure === "absent",
    });
  }

  /** Undefined if PVE has not told. It leaves out a path with `NoAccess`, so only a `false` is certain. */
  has([privilege, on]: Need): boolean | undefined {
    if (!this.#granted) return undefined;
    for (let path = on; ; path = path.slice(0, path.lastIndexOf("/")) || "/") {
      const held = this.#granted[path];
      if (held) return path === on ? privilege in held : held[privilege] === true;
      if (path === "/") return false;
    }
  }

  /** Whether a list would have shown the thing at this path. It notes the privilege if not. */
  async wouldList(need: Need): Promise<boolean> {
    const [privilege, on] = need;
    const outcome = await this.attempt(`/access/permissions?path=${encodeURIComponent(on)}`, permissions, {
      expected: ({ failure }) => failure === "absent",
    });
    if (outcome.failure) return outcome.failure === "absent";
    const held = outcome.data[on];
    const isHeld = held ? privilege in held : this.has(need) === true;
    if (!isHeld) this.lacks(need);
    return isHeld;
  }
}
