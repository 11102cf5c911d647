import { defineConfig } from "vite";
import { trainLender } from "./build/lender.js";

export default defineConfig({
  base: "./",
  plugins: [
    {
      name: "lender",
      async generateBundle() {
        this.emitFile({ type: "asset", fileName: "lender.tracta", source: await trainLender() });
      },
    },
  ],
});
