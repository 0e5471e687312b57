import { listed, open, type Fixture } from "./fixture.ts";

export const ASSISTANT_ROUTES: Record<string, Fixture> = {
  "GET /api/assistant": open,
  "GET /api/assistant/settings": listed,
  "PUT /api/assistant/settings": { ...listed, body: {}, audit: ["assistant.replace", "assistant"] },
  "PATCH /api/assistant/settings": {
    ...listed,
    body: { max_rounds: 3 },
    audit: ["assistant.update", "assistant"],
  },
};
