export default defineNuxtConfig({
  compatibilityDate: "2025-07-15",
  telemetry: false,
  devtools: { enabled: false },
  sourcemap: false,
  // A production build then reports every kind of hydration mismatch.
  debug: { hydration: true },
});
