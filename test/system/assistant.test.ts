// Each part has tenants of its own, side by side on one cluster.
import "./assistant/tools.ts";
import "./assistant/mcp.ts";
import "./assistant/settings.ts";
import "./assistant/chat.ts";
import "./assistant/masking.ts";
import "./assistant/limits.ts";
import "./assistant/summaries.ts";
// Last, as it ends a replica.
import "./assistant/failures.ts";
import { PROVIDER_KEY, search } from "./assistant/world.ts";

test("no secret that these tests used is found anywhere", () => search.expectNoLeak([PROVIDER_KEY]));
