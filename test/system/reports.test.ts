// Tenants side by side on one cluster, in which `reports` has two nodes of its own. The last part kills one.
import { test } from "@jest/globals";
import "./reports/availability.ts";
import "./reports/sections.ts";
import "./reports/asking.ts";
import "./reports/schedules.ts";
import { PROVIDER_KEY, search } from "./reports/world.ts";

test("no secret that these tests used is found anywhere", () => search.expectNoLeak([PROVIDER_KEY]));
