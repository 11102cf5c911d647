import { readFileSync } from "node:fs";
import { parse } from "@babel/parser";

export interface Import {
  readonly specifier: string;
  readonly line: number;
  /** Whether it is gone from the built code. */
  readonly typeOnly: boolean;
}

interface SyntaxNode {
  type?: string;
  value?: unknown;
  source?: SyntaxNode;
  argument?: SyntaxNode;
  importKind?: string;
  exportKind?: string;
  loc?: { start: { line: number } };
}

/** What a source file imports by a literal name: statically, dynamically or as a type. */
export function importsOf(file: string): Import[] {
  const found: Import[] = [];
  function visit(node: SyntaxNode): void {
    const inType = node.type === "TSImportType";
    const source = inType ? node.argument : node.source;
    if (typeof source?.value === "string") {
      const typeOnly = inType || (node.importKind ?? node.exportKind) === "type";
      found.push({ specifier: source.value, line: source.loc?.start.line ?? 1, typeOnly });
    }
    for (const child of Object.values(node)) if (child && typeof child === "object") visit(child);
  }
  visit(
    parse(readFileSync(file, "utf8"), {
      sourceType: "module",
      createImportExpressions: true,
      attachComment: false,
      plugins: [
        ["typescript", { dts: file.endsWith(".d.ts") }],
        ...(file.endsWith("x") ? ["jsx" as const] : []),
      ],
    }).program as SyntaxNode,
  );
  return found;
}
