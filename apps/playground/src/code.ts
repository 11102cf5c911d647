/** Writes the program that gives what the page shows. */
import type {
  CausalSetup,
  CausalView,
  Checking,
  Copying,
  EdgeKnowledge,
  ForecastSetup,
  GroupSetup,
  ModelView,
  Selection,
  TableSource,
} from "./protocol.js";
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

function program(model: ModelView, imports: string, ...lines: string[]): string {
  const opening = `const model = await load(${text(model.source.file.name)});`;
  return [`import { ${imports} } from "tracta";`, "", opening, ...lines].join("\n");
}

/** The reading options that were set, apart from the types, which a model's schema has. */
const optionsOf = ({ reading }: TableSource): string[] =>
  Object.entries(reading)
    .filter(([name, value]) => name !== "types" && value !== undefined)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`);

const reading = (table: TableSource): string =>
  `const table = await readTable(${text(table.file.name)}, { ${["schema: model.schema", ...optionsOf(table)].join(", ")} });`;

export const exploreCode = (model: ModelView, selection: Selection): string =>
  program(
    model,
    "load",
    given(model, selection),
    "const { probability, columns } = await model.distributions({ given });",
    "console.log(probability, columns);",
  );

export const fillCode = (model: ModelView, table: TableSource, method: string): string =>
  program(
    model,
    "load, readTable, writeTable",
    reading(table),
    `await writeTable(await model.impute(table, { method: ${text(method)} }), "filled.csv");`,
  );

export const groupCode = (
  model: ModelView,
  selection: Selection,
  { by, target, label }: GroupSetup,
): string =>
  program(
    model,
    "load",
    given(model, selection),
    `const { groups } = await model.${label === undefined ? `distribution(${text(target)}` : `query({ ${key(target)}: ${text(label)} }`}, { given, by: ${text(by)} });`,
    "console.log(groups);",
  );

export const predictCode = (
  model: ModelView,
  target: string,
  known: ReadonlyMap<string, string>,
): string =>
  program(
    model,
    "load",
    `const row = { ${Array.from(known, ([name, cell]) => `${key(name)}: ${text(cell)}`).join(", ")} };`,
    `console.dir(await model.predict([row], ${text(target)}, { explain: true }), { depth: 3 });`,
    `console.log(await model.ask(${text(target)}, { given: row }));`,
  );

export function checkCode(model: ModelView, order: Checking): string {
  const { file, reading: options } = order.table;
  const call = `check(${text(file.name)}, { reading: ${JSON.stringify(options)}, repair: "repaired.csv" })`;
  if (order.model) return program(model, "load", `console.log(await model.${call});`);
  return `import { check } from "tracta";\n\nconsole.log(await ${call});`;
}

export function forecastCode(
  model: ModelView,
  table: TableSource,
  setup: Omit<ForecastSetup, "every">,
  every?: string,
): string {
  const options = JSON.stringify({ ...setup, every });
  const lines = program(
    model,
    "load, readTable",
    reading(table),
    `console.log((await forecast(table, ${options})).rows);`,
  );
  return `import { forecast } from "@tracta/gaussian-processes";\n${lines}`;
}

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
  table: TableSource,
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
    reading(table),
    `const ignore = [${ignored.map(text).join(", ")}];`,
    `const posterior = await discover(table, { ${score === "auto" ? "" : `score: "${score}", `}ignore });`,
    "const edges = await posterior.edges({",
    ...lists,
    "});",
    "console.log(edges);",
  );
}

export const copyCode = ({ table, ignore, count, seed }: Copying): string =>
  [
    'import { audit, fitSynthesizer } from "@tracta/synth";',
    'import { readTable, Table, writeTable } from "tracta";',
    "",
    `const whole = await readTable(${text(table.file.name)}, ${JSON.stringify(table.reading)});`,
    `const real = new Table(whole.columns.filter(({ name }) => !${JSON.stringify(ignore)}.includes(name)));`,
    'const synthesizer = await fitSynthesizer(real, { effort: "quick" });',
    `const [copy] = Object.values(await synthesizer.copy({ scale: ${count} / real.rowCount, seed: ${seed} }));`,
    "console.log(await audit(real, copy));",
    'await writeTable(copy, "synthetic.csv");',
  ].join("\n");
