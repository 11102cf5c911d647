/** Writes the program that gives what the page shows. */
import type { CausalSetup, CausalView, EdgeKnowledge, ModelView, Selection } from "./protocol.js";
import { type Condition, conditionsOf } from "./selection.js";

const text = (value: string): string => JSON.stringify(value);

function key(name: string): string {
  if (name === "__proto__") return `[${text(name)}]`;
  return /^[A-Za-z_]\w*$/.test(name) ? name : text(name);
}

function literal(condition: Condition): string {
  if (Array.isArray(condition))
    return condition.length === 1 ? text(condition[0]) : `[${condition.map(text).join(", ")}]`;
  const bounds = Object.entries(condition).map(
    ([side, bound]) =>
      `${side}: ${bound instanceof Date ? `new Date(${text(bound.toISOString())})` : bound}`,
  );
  return `{ ${bounds.join(", ")} }`;
}

function given({ plots }: ModelView, selection: Selection): string {
  const lines = conditionsOf(selection, plots).map(
    ([name, condition]) => `\n  ${key(name)}: ${literal(condition)},`,
  );
  return `const given = {${lines.join("")}${lines.length > 0 ? "\n" : ""}};`;
}

export const modelFileOf = ({ name }: ModelView): string => `${name}.tracta`;

function program(model: ModelView, imports: string, ...lines: string[]): string {
  const opening = `const model = await load(${text(modelFileOf(model))});`;
  return [`import { ${imports} } from "tracta";`, "", opening, ...lines].join("\n");
}

const reading = ({ table = "table.csv", encoding }: ModelView): string =>
  `const table = await readTable(${text(table)}, { schema: model.schema${encoding ? `, encoding: ${text(encoding)}` : ""} });`;

export const exploreCode = (model: ModelView, selection: Selection): string =>
  program(
    model,
    "load",
    given(model, selection),
    "const { probability, columns } = await model.distributions({ given });",
    "console.log(probability, columns);",
  );

export const fillCode = (model: ModelView, method: string): string =>
  program(
    model,
    "load, readTable, writeTable",
    reading(model),
    `await writeTable(await model.impute(table, { method: ${text(method)} }), "filled.csv");`,
  );

export const oddRowsCode = (model: ModelView, count: number): string =>
  program(
    model,
    "load, readTable",
    reading(model),
    `console.dir(await model.anomalies(table, { top: ${count} }), { depth: 3 });`,
  );

export const drawCode = (
  model: ModelView,
  { selection, count, seed }: { selection: Selection; count: number; seed: number },
): string =>
  program(
    model,
    "load, writeTable",
    given(model, selection),
    `await writeTable(model.sampleTables(${count}, { given, seed: ${seed} }), "sample.csv");`,
  );

export function causesCode(
  model: ModelView,
  { score }: CausalSetup,
  { ignored }: CausalView,
  knowledge: EdgeKnowledge,
): string {
  const lists = Object.entries(knowledge).map(([name, edges]) => {
    const items = edges.map(({ from, to }) => `{ from: ${text(from)}, to: ${text(to)} }`);
    return `  ${name}: [${items.join(", ")}],`;
  });
  return program(
    model,
    "discover, load, readTable",
    reading(model),
    `const ignore = [${ignored.map(text).join(", ")}];`,
    `const posterior = await discover(table, { score: "${score}", ignore, dropIncomplete: true });`,
    "const edges = await posterior.edges({",
    ...lists,
    "});",
    "console.log(edges);",
  );
}
