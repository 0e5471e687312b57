import { expect, test } from "@jest/globals";
import { FRAGMENT_BYTES, Reassembler, split } from "./fragments.ts";

const packetOf = (bytes: number, fill = "{abcdefg") => Buffer.alloc(bytes, fill);

function receive(messages: Buffer[]): string[] {
  const reassembler = new Reassembler();
  return messages.flatMap((message) => reassembler.accept(message)?.toString() ?? []);
}

test.each([
  [FRAGMENT_BYTES, 1],
  [FRAGMENT_BYTES + 1, 2],
  [3 * FRAGMENT_BYTES, 3],
])("%d bytes travel whole in %d messages", (bytes, count) => {
  const messages = split(packetOf(bytes));
  expect(messages).toHaveLength(count);
  expect(receive(messages)).toEqual([packetOf(bytes).toString()]);
});

test("the packets of two senders may interleave", () => {
  const packets = ["{a", "{b"].map((fill) => packetOf(FRAGMENT_BYTES + 1, fill));
  const [a, b] = packets.map(split);
  expect(receive([a![0]!, b![0]!, a![1]!, b![1]!])).toEqual(packets.map(String));
});

test("a packet with a gap is dropped, and the next one arrives", () => {
  const damaged = split(packetOf(3 * FRAGMENT_BYTES)).toSpliced(1, 1);
  expect(receive([...damaged, Buffer.from("{}")])).toEqual(["{}"]);
});

test("only the 32 newest unfinished packets are kept", () => {
  const packets = Array.from({ length: 33 }, () => split(packetOf(FRAGMENT_BYTES + 1)));
  expect(receive([...packets.map(([first]) => first!), ...packets.map(([, last]) => last!)])).toHaveLength(
    32,
  );
});
