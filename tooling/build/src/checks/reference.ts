/** A package's page of the API reference, from its rolled-up declarations and their doc comments. */
import { parse } from "@babel/parser";
import type { Manifest } from "./packages.js";

const proseOf = (comment: string): string =>
  comment
    .replace(/^ *\* ?/gm, "")
    .replace(/\{@link ([^}]+)\}/g, "`$1`")
    .replace(/^@example\n/gm, "")
    .replace(/^@param (\S+) - /gm, "- `$1`: ")
    .replace(
      /^@(\w)(\w+) /gm,
      (_, first: string, rest: string) => `- ${first.toUpperCase()}${rest}: `,
    )
    .trim();

/** Gives the text of a package's page, by the name of its folder. */
export type PageOf = (folder: string) => string;

/** The section of a name that another package declares, as that package's page has it. */
function reexport(name: string, entry: string, pageOf: PageOf): string[] {
  const [, folder] = entry.split("/");
  const ofEntry = pageOf(folder)
    .split(/^## /m)
    .find((part) => part.startsWith(`${entry}\n`));
  const section = ofEntry?.split(/^### /m).find((part) => part.startsWith(`${name}\n`)) ?? name;
  return [`### ${section.trim()}`, `This comes from [\`${entry}\`](${folder}.md).`];
}

function sections(declarations: string, pageOf: PageOf): string[] {
  const { body } = parse(declarations, {
    sourceType: "module",
    plugins: [["typescript", { dts: true }]],
    errorRecovery: true,
  }).program;
  const byName = new Map<string, { prose: string[]; code: string[] }>();
  for (const { start, end, leadingComments } of body) {
    // The roll-up numbers the names that clash with global ones.
    const code = declarations
      .slice(start ?? 0, end ?? 0)
      .replace(/^(export )?declare /, "")
      .replace(/\b([A-Z]\w*)_2\b/g, "$1");
    const name = /^(?:abstract )?(?:function|class|interface|type|const) (\w+)/.exec(code)?.[1];
    if (!name) continue;
    const section = byName.get(name) ?? { prose: [], code: [] };
    byName.set(name, section);
    section.prose.push(...(leadingComments ?? []).slice(-1).map(({ value }) => proseOf(value)));
    section.code.push(code.replace(/^( {4})+/gm, (indent) => indent.slice(indent.length / 2)));
  }
  const parts = new Map<string, string[]>();
  for (const [name, { prose, code }] of byName)
    parts.set(name, [`### ${name}`, ...prose, ["```ts", ...code, "```"].join("\n")]);
  for (const [, name, entry] of declarations.matchAll(
    /^import \{ (\w+) \} from '(@tracta\/.*)';/gm,
  )) {
    if (declarations.includes(`\nexport { ${name} }`))
      parts.set(name, reexport(name, entry, pageOf));
  }
  return [...parts].sort(([a], [b]) => a.localeCompare(b, "en")).flatMap(([, part]) => part);
}

/** @param declarations - By the name of the entry point. */
export function referencePage(
  { name, description = "" }: Manifest,
  declarations: ReadonlyMap<string, string>,
  pageOf: PageOf,
): string {
  const entries = [...declarations].flatMap(([entry, text]) => [
    `## ${entry === "index" ? name : `${name}/${entry}`}`,
    ...sections(text, pageOf),
  ]);
  return `${["<!-- Made from the source by `npm run api`. -->", `# ${name}`, description, ...entries].join("\n\n")}\n`;
}
