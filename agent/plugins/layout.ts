// In the agent's data directory.

export const KEY_FILE = "plugin-key.json";
export const MODULES_DIRECTORY = "plugins";
