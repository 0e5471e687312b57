// One cluster for all parts. The last one kills its nodes.
import "./remote-access/carrying.ts";
import "./remote-access/signing-in.ts";
import "./remote-access/guarding.ts";
import "./remote-access/ending.ts";
