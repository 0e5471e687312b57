import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

export default defineConfig({
  root: import.meta.dirname,
  plugins: [react()],
  build: {
    outDir: "../dist/console",
    emptyOutDir: true,
    // The content security policy refuses fonts in data: URLs.
    assetsInlineLimit: 0,
    rolldownOptions: {
      // Libraries mark modules for the React compiler and for server components; neither is in use.
      checks: { moduleLevelDirective: false },
      // It changes less often than the console does, and so stays in the browser's cache.
      output: {
        codeSplitting: { groups: [{ name: "react", test: /node_modules\/(react|react-dom|scheduler)\// }] },
      },
    },
  },
  // For development, beside a `rookery up` on its default address.
  server: { proxy: { "/api/": { target: "http://127.0.0.1:4800", changeOrigin: false, ws: true } } },
});
