// These mostly wait, so they run side by side on one node.
import "./integrations/rules.ts";
import "./integrations/partitions.ts";
import "./integrations/devices.ts";
import "./integrations/vendors.ts";
import "./integrations/runs.ts";
import { search, TOKEN } from "./integrations/world.ts";

test("no secret that these tests used is found anywhere", () =>
  search.expectNoLeak([TOKEN, "open sesame", "variable-secret"]));
