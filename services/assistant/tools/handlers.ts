import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import { TOOL_INSTRUCTIONS, callTool, listTools } from "../../../shared/contracts/assistant-tools.ts";
import { describeTools, runTool } from "./toolbox.ts";

export function toolHandlers(rpc: Rpc): Handler[] {
  return [
    handle(listTools, (_, { principal }) => ({
      instructions: TOOL_INSTRUCTIONS,
      tools: describeTools(principal),
    })),
    handle(callTool, (input, { origin }) => runTool(rpc, origin, input.name, input.arguments)),
  ];
}
