import { join } from "node:path";
import { defineConfig } from "vitepress";
import { PAGES, SITE } from "../src/folders.js";
import { apiSidebar, manualSidebar } from "../src/sidebar.js";

export default defineConfig({
  title: "Tracta",
  description: "Exact probabilistic reasoning for JavaScript.",
  base: process.env.TRACTA_SITE_BASE ?? "/",
  srcDir: PAGES,
  outDir: SITE,
  cacheDir: join(SITE, "../vite"),
  markdown: {
    // The pages are plain Markdown, in which angle brackets and braces are text.
    html: false,
    attrs: { disable: true },
    config(markdown) {
      markdown.core.ruler.before("normalize", "adapt", (state) => {
        state.src = state.src.replace(/^<!--.*-->$/gm, "");
        // The repository's README is the site's home.
        state.src = state.src.replaceAll("](../README.md", "](../index.md");
      });
    },
  },
  // The search's index is one large file, which loads on demand.
  vite: { build: { chunkSizeWarningLimit: 2000 } },
  themeConfig: {
    nav: [
      { text: "Manual", link: "/docs/" },
      { text: "API", link: "/docs/api/tracta" },
      { text: "Playground", link: "/playground/", target: "_self" },
    ],
    sidebar: { "/docs/api/": apiSidebar(), "/": manualSidebar() },
    outline: [2, 3],
    search: { provider: "local" },
  },
});
