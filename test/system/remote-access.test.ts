// One cluster for all parts. The last one kills its nodes.
import "./remote-access/carrying.ts";
import "./remote-access/signing-in.ts";
import "./remote-access/guarding.ts";
import "./remote-access/ending.ts";
import { PASSWORD, search } from "./remote-access/world.ts";

test("no secret that these tests used is found anywhere", () =>
  search.expectNoLeak([PASSWORD, "open sesame", "echo keystrokes", expect.stringMatching(/^rkt_.{20}/)]));
