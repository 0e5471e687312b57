import { enableCompileCache } from "node:module";

// Before the rest is imported: it halves the time that loading takes from the second start on.
enableCompileCache();
const { runProgram } = await import("./program.ts");
await runProgram(process.argv);
