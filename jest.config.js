const shared = {
  extensionsToTreatAsEsm: [".ts"],
  transform: {
    "\\.ts$": ["@swc/jest", { jsc: { target: "esnext", parser: { syntax: "typescript" } } }],
  },
  modulePathIgnorePatterns: ["<rootDir>/dist/"],
};

export default {
  // Longer than any one wait, so that a failure says what it was waiting for.
  testTimeout: 300_000,
  // A file may run several nodes. With a third worker on two cores, processes stall past their 3 s leases and links.
  maxWorkers: 2,
  projects: [
    // Beside the source; they need no engine.
    {
      ...shared,
      displayName: "unit",
      testMatch: ["<rootDir>/{agent,bench,cli,console,scripts,services,shared}/**/*.test.ts"],
    },
    // On the real embedded engines.
    {
      ...shared,
      displayName: "system",
      testMatch: ["<rootDir>/test/system/**/*.test.ts"],
      globalSetup: "<rootDir>/test/support/start-engines.js",
      globalTeardown: "<rootDir>/test/support/stop-engines.js",
    },
    // Against Debian's packages, which .ci/run installs.
    { ...shared, displayName: "interop", testMatch: ["<rootDir>/test/interop/**/*.test.ts"] },
    // The built product as a cluster of processes, which are killed, frozen and cut off.
    { ...shared, displayName: "chaos", testMatch: ["<rootDir>/test/chaos/**/*.test.ts"] },
  ],
};
