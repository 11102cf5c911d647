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

function sections(declarations: string): string[] {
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
  return [...byName].flatMap(([name, { prose, code }]) => [
    `### ${name}`,
    ...prose,
    ["```ts", ...code, "```"].join("\n"),
  ]);
}

/** @param declarations - By the name of the entry point. */
export function referencePage(
  { name, description = "" }: Manifest,
  declarations: ReadonlyMap<string, string>,
): string {
  const entries = [...declarations].flatMap(([entry, text]) => [
    `## ${entry === "index" ? name : `${name}/${entry}`}`,
    ...sections(text),
  ]);
  return `${["<!-- Made from the source by `npm run api`. -->", `# ${name}`, description, ...entries].join("\n\n")}\n`;
}
