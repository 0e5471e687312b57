// These mostly wait, so they run side by side on one `rookery up`, the longest first.
import "./rules/agents.ts";
import "./rules/polled.ts";
import "./rules/muting.ts";
import "./rules/saving.ts";
import "./rules/previews.ts";
import "./rules/events.ts";
