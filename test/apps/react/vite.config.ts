import react from "@vitejs/plugin-react";
import { defineConfig } from "vitest/config";

const target = process.env.API_URL ?? "";

export default defineConfig({
  plugins: [react()],
  server: { proxy: { "/api": target, "/auth": target } },
  test: { environment: "jsdom" },
});
