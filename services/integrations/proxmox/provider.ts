import { durationMs } from "../../../shared/contracts/duration.ts";
import { messageOf, type Problem } from "../../../shared/contracts/errors.ts";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { CallFailure } from "../calls/replies.ts";
import type { Provider, Run } from "../provider.ts";
import { Intake } from "../virtualization/intake.ts";
import { isSameCluster } from "../virtualization/recognise.ts";
import { Api } from "./api.ts";
import { batched, mapCalls } from "./batches.ts";
import { entrancesOf, type Entrance } from "./entrances.ts";
import { readCluster } from "./reading.ts";
import { survey, type Survey } from "./survey.ts";

type Spec = SpecOf<"proxmox">;
type Contact = Readonly<{ api: Api; survey: Survey }>;

const PRODUCT = { vendor: "Proxmox", os: "Proxmox VE" };
const CLUSTERS_AT_ONCE = 4;

/** One run: each cluster that its entrances lead to is read once. */
class Round {
  readonly #run: Run<Spec>;
  readonly #intake: Intake;
  readonly #surveys: Survey[] = [];
  /** The addresses and devices of the hosts of those clusters. */
  readonly #members = new Set<string | null | undefined>();
  readonly #unreached: (readonly [Entrance, string])[] = [];

  constructor(run: Run<Spec>) {
    this.#run = run;
    this.#intake = new Intake(run, PRODUCT);
  }

  async finish(): Promise<void> {
    const run = this.#run;
    const groups = await entrancesOf(run, await this.#intake.knownHosts());
    if (groups.length === 0)
      throw new CallFailure(
        "no credential rule of purpose inventory allows a device of this partition; see its preview, or set `url`",
      );
    await mapCalls(groups, (group) => this.#visit(group), CLUSTERS_AT_ONCE);

    const lost = this.#unreached.filter(([entrance]) => !this.#isMember(entrance));
    const told = lost.map(([{ label }, why]) => `${label}: ${why}`);
    if (this.#surveys.length === 0) throw new CallFailure(told.slice(0, 3).join("; "));
    for (const message of told) run.miss(message);
    if (lost.length === 0) await this.#intake.forgetOthers();
  }

  #isMember({ device_uid, ip }: Entrance): boolean {
    return device_uid !== undefined && (this.#members.has(device_uid) || this.#members.has(ip));
  }

  /** The first that has a quorum, or else the first that answers. */
  async #enter(group: readonly Entrance[]): Promise<Contact | undefined> {
    const failures: (readonly [Entrance, string])[] = [];
    let best: Contact | undefined;
    for (const entrance of group) {
      const api = new Api(batched(entrance.site));
      try {
        const contact = { api, survey: await survey(api) };
        if (!best || contact.survey.isCurrent) best = contact;
        if (contact.survey.isCurrent) break;
      } catch (error) {
        this.#run.signal.throwIfAborted();
        failures.push([entrance, messageOf(error)]);
      }
    }
    if (!best) this.#unreached.push(...failures);
    else for (const [{ label }, why] of failures) this.#run.warn(`passed over ${label}: ${why}`);
    return best;
  }

  async #visit(group: readonly Entrance[]): Promise<void> {
    const run = this.#run;
    const contact = await this.#enter(group.filter((entrance) => !this.#isMember(entrance)));
    if (!contact) return;
    const { likeness, isCurrent, at } = contact.survey;
    const earlier = this.#surveys.filter((each) => isSameCluster(each.likeness, likeness));
    if (earlier.some((each) => each.isCurrent || !isCurrent)) return;
    this.#surveys.push(contact.survey);

    const known = await this.#intake.recall(likeness);
    const dueMs = Date.parse(at) - (run.trigger === "manual" ? 0 : durationMs(run.spec.details_interval));
    const reading = await readCluster({
      ...contact,
      known,
      asksAgents: run.spec.guest_agent,
      isDue: (last) => !last || Date.parse(last) <= dueMs,
    });
    const picture = await this.#intake.take(reading, known);
    if (isCurrent) for (const { ip, device_uid } of picture.host) this.#members.add(ip).add(device_uid);
    for (const problem of reading.problems) run.miss(`${picture.cluster.name}: ${problem}`);
    if (earlier.length > 0) return;
    run.count("clusters");
    run.count("hosts", reading.host.found.length);
    run.count("guests", reading.guest.found.length);
    run.count("storage", reading.storage.found.length);
  }
}

function problems({ url, credential, fallback_urls }: Spec): Problem[] {
  if (url !== undefined)
    return credential === undefined
      ? [{ field: "credential", message: "is required with `url`; expected a credential of type token" }]
      : [];
  if (credential === undefined && fallback_urls === undefined) return [];
  return [
    {
      field: "url",
      message:
        "is required with `credential` or `fallback_urls`; without all three, credential rules name the hosts",
    },
  ];
}

export const proxmox: Provider<Spec> = { sync: (run) => new Round(run).finish(), problems };
