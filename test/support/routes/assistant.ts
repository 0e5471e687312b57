import { guarded, listed, open, read, type Fixture } from "./fixture.ts";

export const ASSISTANT_ROUTES: Record<string, Fixture> = {
  "GET /api/assistant": open,
  // The assistant is off here.
  "POST /api/assistant/chat": { viewer: 409, stranger: 409, body: { message: "?" }, failsWith: 409 },
  "POST /api/assistant/chat/stream": { viewer: 409, stranger: 409, body: { message: "?" }, failsWith: 409 },
  "POST /api/assistant/test": { viewer: 403, stranger: 400, failsWith: 400 },
  "GET /api/assistant/conversations": open,
  "GET /api/assistant/conversations/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  "DELETE /api/assistant/conversations/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  "GET /api/alerts/{id}/summary": read,
  "POST /api/alerts/{id}/summary": { ...guarded, failsWith: 409 },
  "GET /api/assistant/requests": listed,
  "GET /api/assistant/requests/{id}": { ...guarded, failsWith: 404 },
  "GET /api/assistant/settings": listed,
  "PUT /api/assistant/settings": { ...listed, body: {}, audit: ["assistant.replace", "assistant"] },
  "PATCH /api/assistant/settings": {
    ...listed,
    body: { max_rounds: 3 },
    audit: ["assistant.update", "assistant"],
  },
};
