import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { range } from "../../shared/collections.ts";
import { LeaseKeeper, type Lease } from "../../shared/cluster/leases.ts";
import { aborted } from "../../shared/loops.ts";
import { serviceParts, type ServiceParts } from "../support/service-parts.ts";
import { waitFor } from "../support/wait.ts";

let parts: ServiceParts;
beforeAll(async () => void (parts = await serviceParts()));
afterAll(() => parts.close());

/** A keeper whose way to PostgreSQL can be cut. */
function member(name: string, shards: number, onLease: (lease: Lease) => void = () => undefined) {
  const state = { isCut: false, leases: [] as Lease[] };
  const db: any = {
    asSystem: (work: any) => (state.isCut ? Promise.reject(new Error("cut")) : parts.db.asSystem(work)),
  };
  const work = (lease: Lease) => {
    state.leases.push(lease);
    onLease(lease);
    return aborted(lease.signal);
  };
  return Object.assign(state, {
    keeper: new LeaseKeeper({ name, shards, work }, { db, log: parts.log, nodeId: "n" }),
  });
}

test.concurrent("shards are shared evenly as members come and go, and none has two owners", async () => {
  const latest = new Map<number, Lease>();
  const overlaps: number[] = [];
  const members = range(3).map(() =>
    member("shared", 8, (lease) => {
      const before = latest.get(lease.shard);
      if (before && !before.signal.aborted && before.isCurrent()) overlaps.push(lease.shard);
      latest.set(lease.shard, lease);
    }),
  );
  const sharesBecome = (want: string) =>
    waitFor(
      want,
      () =>
        members
          .map(({ keeper }) => keeper.held.length)
          .sort()
          .join() === want,
    );

  await members[0]!.keeper.start();
  await sharesBecome("0,0,8");
  await Promise.all(members.slice(1).map(({ keeper }) => keeper.start()));
  await sharesBecome("2,3,3");
  await members[0]!.keeper.stop();
  await sharesBecome("0,4,4");

  expect(members.flatMap(({ keeper }) => keeper.held).sort()).toEqual(range(8));
  expect(overlaps).toEqual([]);
  await Promise.all(members.map(({ keeper }) => keeper.stop()));
});

test.concurrent("a new owner resumes from the saved position, and the old one is fenced out", async () => {
  const [old, next] = [member("fenced", 1), member("fenced", 1)];
  await old.keeper.start();
  const lease = await waitFor("a lease", () => old.leases[0]);
  await old.keeper.save([{ lease, position: { at: 7 } }]);

  old.isCut = true;
  await next.keeper.start();
  const taken = await waitFor("the takeover", () => next.leases[0]);
  expect([taken.position, taken.fence, lease.isCurrent()]).toEqual([{ at: 7 }, lease.fence + 1, false]);

  old.isCut = false;
  let wrote = false;
  const late = old.keeper.save([{ lease, position: { at: 8 } }], async () => void (wrote = true));
  await expect(late).rejects.toThrow("has a new owner");
  expect(wrote).toBe(false);
  await waitFor("the old owner to notice", () => lease.signal.aborted);
  await Promise.all([old.keeper.stop(), next.keeper.stop()]);
});
