// These mostly wait, so they run side by side on one node.
import "./proxmox/following.ts";
import "./proxmox/reaching.ts";
