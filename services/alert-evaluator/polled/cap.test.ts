import { expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { MAX_INSTANCES, capInstances } from "./cap.ts";

const many = (count: number) =>
  range(count).map((key) => ({ key: `${key}`, title: "", description: "", labels: {} }));

test("a rule at the limit is left as it is", () => {
  expect(capInstances("r", many(MAX_INSTANCES), new Set())).toEqual(many(MAX_INSTANCES));
});

test("beyond it, one instance stands for the rest and the open ones keep their places", () => {
  const capped = capInstances("r", many(1500), new Set(["1499"]));
  expect(capped).toHaveLength(MAX_INSTANCES + 1);
  expect(capped.map(({ key }) => key)).toContain("1499");
  expect(capped.at(-1)).toMatchObject({ title: "r: more than 1,000 alerts", value: 500, holding: false });
});
