import { readdirSync, readFileSync } from "node:fs";
import { basename, join, posix } from "node:path";
import type { DefaultTheme } from "vitepress";
import { ROOT } from "./folders.js";

type Item = DefaultTheme.SidebarItem;

/** A group for each heading of the manual's index, with the pages that it links. */
export function manualSidebar(): Item[] {
  const [, ...sections] = readFileSync(join(ROOT, "docs/index.md"), "utf8").split(/^## /m);
  return sections.map((section) => ({
    text: section.split("\n", 1)[0],
    collapsed: false,
    items: Array.from(section.matchAll(/\[([^\]]+)\]\(([^)]+)\.md\)/g), ([, text, path]) => ({
      text,
      link: posix.join("/docs", path),
    })),
  }));
}

export function apiSidebar(): Item[] {
  const names = readdirSync(join(ROOT, "docs/api")).map((file) => basename(file, ".md"));
  const others = names.filter((name) => name !== "tracta");
  const items = [
    { text: "tracta", link: "/docs/api/tracta" },
    ...others.map((name) => ({ text: `@tracta/${name}`, link: `/docs/api/${name}` })),
  ];
  return [{ text: "Packages", items }];
}
