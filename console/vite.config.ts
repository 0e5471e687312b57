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
    // Libraries mark modules for the React compiler and for server components; neither is in use.
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
  // For development, beside a `rookery up` on its default address.
  server: { proxy: { "/api/": { target: "http://127.0.0.1:4800", changeOrigin: false } } },
});
