import fc from "fast-check";
import { LINK_SHARE_BYTES, LinkShare, MAX_WAITING } from "./link-share.ts";

type Message = { type: string; data: string };
const CHUNK = 20_000;

function newShare() {
  const written: [string, Message][] = [];
  return { written, share: new LinkShare<Message>((session, message) => written.push([session, message])) };
}

test("a link never holds more than the share and one frame, and each session's messages arrive in order", () => {
  const step = fc.option(fc.tuple(fc.constantFrom("a", "b", "c"), fc.nat(CHUNK)));
  const property = fc.property(fc.array(step, { size: "large" }), (steps) => {
    const { written, share } = newShare();
    const sent: typeof written = [];
    let taken = 0;
    const take = () => taken < written.length && (taken++, share.taken());
    for (const each of steps) {
      if (each) sent.push([each[0], { type: String(sent.length), data: "x".repeat(each[1]) }]);
      if (each) share.send(...sent.at(-1)!);
      else take();
      const onLink = written.slice(taken).reduce((total, [, { data }]) => total + data.length, 0);
      expect(onLink).toBeLessThan(LINK_SHARE_BYTES + CHUNK);
    }
    while (taken < written.length) take();
    const bySession = (list: typeof written) =>
      list.map(([session, { type }]) => [session, type]).sort(([a], [b]) => a!.localeCompare(b!));
    expect(bySession(written)).toEqual(bySession(sent));
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("an echo waits for one frame of another session's flood", () => {
  const { written, share } = newShare();
  for (let count = 0; count < 50; count++) share.send("flood", { type: "data", data: "y".repeat(CHUNK) });
  share.send("echo", { type: "data", data: "k" });
  written.length = 0;
  share.taken();
  share.taken();
  expect(written.slice(0, 2).map(([session]) => session)).toEqual(["flood", "echo"]);
});

test("a peer that takes nothing cannot make a session's queue grow for ever", () => {
  const { written, share } = newShare();
  let accepted = 0;
  while (accepted < 10 * MAX_WAITING && share.send("a", { type: "ack", data: "" })) accepted++;
  expect(accepted).toBe(written.length + MAX_WAITING);
});
