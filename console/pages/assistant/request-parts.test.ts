import { partsOf } from "./request-parts.ts";

const question = { role: "user", content: "Is host_001 up?" };

test.each([
  {
    name: "Anthropic",
    system: "Answer.",
    messages: [
      question,
      { role: "assistant", content: [{ type: "tool_use", name: "look", input: { at: 1 } }] },
      { role: "user", content: [{ type: "tool_result", content: "It is." }] },
    ],
  },
  {
    name: "OpenAI",
    messages: [
      { role: "system", content: "Answer." },
      question,
      { role: "assistant", content: "", tool_calls: [{ function: { name: "look", arguments: '{"at":1}' } }] },
      { role: "tool", content: "It is." },
    ],
  },
])("a request to $name reads as a conversation", (body) => {
  expect(partsOf(JSON.stringify(body))).toEqual([
    { who: "Instructions", text: "Answer." },
    { who: "User", text: "Is host_001 up?" },
    { who: "Call of look", text: '{"at":1}' },
    { who: "Result", text: "It is." },
  ]);
});
