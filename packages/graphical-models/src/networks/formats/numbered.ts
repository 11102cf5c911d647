/** What the UAI and Ergo formats share: lists of numbers, each after its length. */
import { MAX_SCOPE, MAX_VARIABLES } from "../model/check.js";
import { spellCount } from "../model/factor.js";
import type { Draft } from "./draft.js";
import { Scanner } from "./scanner.js";

const SYNTAX = { comment: /#.*|\/\/.*|\/\*[\s\S]*?(?:\*\/|(?![\s\S]))/y, word: /\S+/y };

export const scanNumbered = (text: string, source: string): Scanner =>
  new Scanner(text, source, SYNTAX);

/** Solvers also take lines that start with `c`, as in DIMACS. In Ergo that could be a name. */
const UAI_SYNTAX = {
  ...SYNTAX,
  comment: new RegExp(`${SYNTAX.comment.source}|c(?<=^[ \\t]*c)(?:[ \\t].*)?$`, "my"),
};

export const scanUai = (text: string, source: string): Scanner =>
  new Scanner(text, source, UAI_SYNTAX);

export function readSizes(scanner: Scanner, draft: Draft): void {
  const count = scanner.count("the number of variables", 1, MAX_VARIABLES);
  for (let variable = 0; variable < count; variable++) {
    draft.declare(`${variable}`, scanner.count("a number of states", 1), scanner.at);
  }
}

export function readScope(scanner: Scanner, { sizes }: Draft): number[] {
  const length = scanner.count("the length of a list of variables", 0, MAX_SCOPE);
  return Array.from({ length }, () => scanner.count("a variable", 0, sizes.length - 1));
}

export function readTables(scanner: Scanner, draft: Draft, scopes: readonly number[][]): void {
  for (const [factor, scope] of scopes.entries()) {
    const count = scanner.count(`the length of table ${factor}`);
    const start = scanner.at;
    const cells = draft.reserve(scope, start);
    if (count !== cells) {
      throw scanner.fail(
        `Table ${factor} declares ${count} entries, but its variables need ${spellCount(cells)}. Check it, and the length of the table before it.`,
      );
    }
    // A file that is cut short must not cost the memory that it declares.
    const values = new Float64Array(Math.min(cells, scanner.text.length - start));
    const wanted = `an entry of table ${factor}`;
    for (let cell = 0; cell < cells; cell++) values[cell] = scanner.number(wanted);
    draft.add(scope, values, (entry) =>
      entry === undefined ? start : scanner.locate(start, entry),
    );
  }
}
