import { stepOf } from "./codes.ts";

// RFC 6238's key for SHA-1, and the last six digits of its code for the second 1111111109.
const SECRET = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
const STEP = 37_037_036;

test.each([
  { name: "in its own step", code: "081804", seconds: STEP * 30, want: STEP },
  { name: "one step early", code: "081804", seconds: (STEP - 1) * 30, want: STEP },
  { name: "just before that", code: "081804", seconds: (STEP - 1) * 30 - 1, want: undefined },
  { name: "at the end of the next step", code: "081 804", seconds: (STEP + 2) * 30 - 1, want: STEP },
  { name: "just after that", code: "081804", seconds: (STEP + 2) * 30, want: undefined },
  { name: "without its leading zero", code: "81804", seconds: STEP * 30, want: undefined },
  { name: "in other digits", code: "٠٨١٨٠٤", seconds: STEP * 30, want: undefined },
])("a code $name gives the step $want", ({ code, seconds, want }) => {
  expect(stepOf(SECRET, code, seconds * 1000)).toBe(want);
});
