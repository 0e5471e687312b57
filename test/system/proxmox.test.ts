// These mostly wait, so they run side by side on one node.
import "./proxmox/following.ts";
import "./proxmox/reaching.ts";
import { KEY, search } from "./proxmox/world.ts";

test("no secret that these tests used is found anywhere", () =>
  search.expectNoLeak([KEY, expect.stringMatching(/^rookery@pve!monitor=/)]));
