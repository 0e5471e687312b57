// These mostly wait, so they run side by side on one node.
import "./plugins/running.ts";
import "./plugins/life-cycle.ts";
