import { expect, test } from "@jest/globals";
import { Turns } from "./turns.ts";

const LIMITS = { what: "tasks", running: 1, waiting: 2, waitMs: 60_000 };

test("a full lane makes its own work wait in order, refuses more, and holds up no other lane", async () => {
  const turns = new Turns(LIMITS);
  const slow = Promise.withResolvers<void>();
  const done: string[] = [];
  const take = (lane: string, name: string) => turns.take(lane, async () => done.push(name));
  const queued = [turns.take("a", () => slow.promise), take("a", "second"), take("a", "third")];

  await expect(take("a", "surplus")).rejects.toMatchObject({ code: "rate_limited" });
  await take("b", "other");
  slow.reject(new Error("failed"));
  await Promise.allSettled(queued);
  await take("a", "later");
  expect(done).toEqual(["other", "second", "third", "later"]);
});

test("work that has waited too long is refused, and takes no turn", async () => {
  const turns = new Turns({ what: "tasks", ...LIMITS, waitMs: 1 });
  const slow = Promise.withResolvers<void>();
  const first = turns.take("a", () => slow.promise);
  await expect(turns.take("a", async () => "late")).rejects.toMatchObject({ code: "rate_limited" });
  slow.resolve();
  await first;
  expect(await turns.take("a", async () => "next")).toBe("next");
});
