import type { Alert } from "../../../shared/contracts/alerts.ts";
import { alertMatcher } from "../config/matchers.ts";
import { windowAt } from "../../../shared/schedule/windows.ts";
import type { RulebookContent } from "../rulebook.ts";

export type Mute = Readonly<{ by: "silence" | "maintenance"; cause: string }>;

/** The silences and maintenance windows that are in force at one time. */
export class Muting {
  /** When that changes next. */
  readonly until: number;
  readonly #inForce: (Mute & { covers: (alert: Alert) => boolean })[] = [];

  constructor({ windows, silences }: Pick<RulebookContent, "windows" | "silences">, now: number) {
    const changes = [Infinity];
    for (const spec of windows) {
      const window = windowAt(spec, now);
      if (!window) continue;
      changes.push(window.startsAt > now ? window.startsAt : window.endsAt);
      if (window.startsAt <= now)
        this.#inForce.push({ by: "maintenance", cause: spec.name, covers: alertMatcher(spec.match) });
    }
    for (const { id, match, ends_at } of silences) {
      if (Date.parse(ends_at) <= now) continue;
      changes.push(Date.parse(ends_at));
      this.#inForce.push({ by: "silence", cause: id, covers: alertMatcher(match) });
    }
    this.until = Math.min(...changes);
  }

  of(alert: Alert): Mute | undefined {
    return this.#inForce.find(({ covers }) => covers(alert));
  }
}
