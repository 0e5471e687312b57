import { inOrderOfNeed } from "./alert-order.ts";

const NOW = Date.parse("2026-01-31T08:00:00Z");
const ago = (minutes: number) => new Date(NOW - minutes * 60_000).toISOString();
const alert = (name: string, severity: "warning" | "critical", began: number, fired: number | null) => ({
  name,
  severity,
  triggered_at: ago(began),
  fired_at: fired === null ? null : ago(fired),
});

test("the gravest alerts come first, then the earliest, and old ones not at all", () => {
  const alerts = [
    alert("mild", "warning", 9, 9),
    alert("symptom", "critical", 1, 1),
    alert("old", "critical", 15, 15),
    alert("pending", "critical", 2, null),
    alert("cause", "critical", 60, 1),
  ];
  expect(inOrderOfNeed(alerts, NOW).map(({ name }) => name)).toEqual(["cause", "symptom", "mild"]);
});
