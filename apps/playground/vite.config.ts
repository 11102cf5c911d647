import { defineConfig } from "vite";
import { samples } from "./build/samples.js";
import { forbidRequests, inlineThreads } from "./build/self-contained.js";

export default defineConfig({
  base: "./",
  plugins: [samples(), forbidRequests()],
  // The script holds everything, workers and readers included, so that nothing is fetched later.
  build: { chunkSizeWarningLimit: 2000, modulePreload: false },
  worker: {
    format: "es",
    plugins: () => [inlineThreads()],
    rolldownOptions: { output: { codeSplitting: false } },
  },
});
