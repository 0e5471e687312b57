import { expect, test } from "@jest/globals";
import { Vigil } from "./vigil.ts";

test.each<{ name: string; seconds: (number | "fails")[]; want: boolean }>([
  { name: "just after the start", seconds: [0, 3, 6, 9], want: false },
  { name: "after ten seconds of looking", seconds: [0, 4, 8, 10], want: true },
  { name: "after a stall", seconds: [0, 4, 8, 12, 17], want: false },
  { name: "after a look that failed", seconds: [0, 4, 8, 12, "fails", 13], want: false },
  { name: "ten seconds after a stall", seconds: [0, 60, 64, 68, 70], want: true },
  { name: "ten seconds after the clock was set back", seconds: [3600, 0, 4, 8, 10], want: true },
])("an absence is believed $name: $want", ({ seconds, want }) => {
  const vigil = new Vigil();
  const answers = seconds.map((each) => (each === "fails" ? vigil.interrupt() : vigil.look(each * 1000)));
  expect(answers.at(-1)).toBe(want);
});
