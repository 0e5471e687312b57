/** Where the demo's webhook goes. While the demo runs, the core may call this one loopback address. */
export const PAGER_ADDRESS = "127.30.0.1";
