import { defineConfig } from "vite";
import { samples } from "./build/samples.js";
import { forbidRequests, inlineThreads } from "./build/self-contained.js";

export default defineConfig({
  base: "./",
  plugins: [samples(), forbidRequests()],
  // The script holds everything, workers and readers included, but for the worker of synthetic copies.
  build: { chunkSizeWarningLimit: 3500, modulePreload: false },
  worker: {
    format: "es",
    plugins: () => [inlineThreads()],
    rolldownOptions: { output: { codeSplitting: false } },
  },
});
