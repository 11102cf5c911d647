/** Fact finders and encodings are checked through a model of a table that has their fact. */
import {
  createRandom,
  createRegistry,
  decodeModelFile,
  loadModel,
  type Registry,
} from "@tracta/core";
import { structureLearners } from "@tracta/structure-learning";
import {
  type AnyRow,
  Encoding,
  FactFinder,
  fitTable,
  type TabularModel,
  tableFacts,
  tabularModels,
} from "@tracta/tabular";
import { demand, demandClose, demandSame, type Subject, type Suite, suite } from "../suite.js";

const DRAWS = 4000;
/** From this many rows on, the default fit lets a finder try a circuit, and no other fit does. */
const MANY_ROWS = 1000;

const learningFor = (rows: readonly AnyRow[]): object =>
  rows.length < MANY_ROWS ? { learner: "mixture", settings: { components: 4, epochs: 10 } } : {};

interface Trial {
  readonly rows: readonly AnyRow[];
  readonly registry: Registry;
  fit(rows: readonly AnyRow[]): Promise<TabularModel>;
}

function trialOf({ name, examples, plugins }: Subject<unknown>): Trial {
  const rows = examples.tables?.[name] as readonly AnyRow[] | undefined;
  demand(rows, `Give rows that have its fact, as the option tables[${JSON.stringify(name)}].`);
  const needed = [tabularModels(), tableFacts(), structureLearners()];
  const registry = createRegistry([
    ...plugins,
    ...needed.filter((own) => !plugins.some((other) => other.name === own.name)),
  ]);
  const options = { registry, ...learningFor(rows), threads: 1, onWarning() {} };
  return { rows, registry, fit: (own) => fitTable(own, options) };
}

/** The value that drawn rows have most often in a column, and their share of the filled cells. */
function commonest(
  drawn: readonly AnyRow[],
  name: string,
): { value: AnyRow[string]; share: number } {
  const filled = drawn.map((row) => row[name]).filter((value) => value !== null);
  const counts = new Map<string, number>();
  const countOf = (value: unknown): number => counts.get(JSON.stringify(value)) ?? 0;
  for (const value of filled) counts.set(JSON.stringify(value), countOf(value) + 1);
  const value = filled.reduce((best, other) => (countOf(other) > countOf(best) ? other : best));
  return { value, share: countOf(value) / filled.length };
}

const ANSWERS: Suite["checks"] = {
  async "gives one probability to a value, whether asked, distributed, scored or drawn"(subject) {
    const { rows, fit } = trialOf(subject);
    const model = await fit(rows);
    const drawn = await model.sample(DRAWS, { empties: "all" });
    for (const { name } of model.columns) {
      const { value, share } = commonest(drawn, name);
      const { probability, error = 0 } = await model.query({ [name]: value });
      const of = await model.distribution(name);
      const step =
        (model.columns.find((column) => column.name === name) as { grid?: { step: number } }).grid
          ?.step ?? 1;
      const mass =
        of.kind === "category"
          ? of.probabilities[String(value)]
          : of.density(value as number) * (of.kind === "real" ? step : 1);
      const [score] = await model.logLikelihood([{ [name]: value }], { onWarning() {} });
      const tolerance = error > 0 ? 0.02 : 1e-4;
      demandClose(
        `The distribution and the score of ${name}=${value}`,
        [mass, Math.exp(score)],
        [probability, probability],
        tolerance,
      );
      demandClose(`The share of drawn rows with ${name}=${value}`, [share], [probability], 0.04);
    }
  },

  async "scores its own rows and its draws finitely, and fills any one cell"(subject) {
    const { rows, fit } = trialOf(subject);
    const model = await fit(rows);
    const holed = model.columns.map(({ name }, at) => ({ ...rows[at], [name]: null }));
    for (const own of [rows, await model.sample(200), await model.impute(holed)]) {
      const scores = await model.logLikelihood(own);
      demand(
        scores.every(Number.isFinite),
        `A row scores ${scores.find((score) => !Number.isFinite(score))}.`,
      );
    }
  },

  async "answers alike once it is saved and loaded"(subject) {
    const { rows, registry, fit } = trialOf(subject);
    const model = await fit(rows);
    const loaded = (await loadModel(model.toBytes(), { registry, threads: 1 })) as TabularModel;
    demandClose("The scores", await loaded.logLikelihood(rows), await model.logLikelihood(rows));
    demandSame("The draws", await loaded.sample(20), await model.sample(20));
  },
};

export const encodings = suite(Encoding, {
  async "is used for its example"(subject) {
    const { rows, fit } = trialOf(subject);
    const { meta } = decodeModelFile((await fit(rows)).toBytes());
    const used = (meta as { encodings: { kind: string }[] }).encodings.map(({ kind }) => kind);
    demand(used.includes(subject.name), "No finder put it to use on its example.");
  },
  ...ANSWERS,
});

export const factFinders = suite(FactFinder, {
  async "claims a fact in its example, and none in columns of noise"(subject) {
    const { rows, registry } = trialOf(subject);
    const random = createRandom(1);
    const noise = Array.from({ length: 500 }, () => ({
      label: `label ${random.integer(4)}`,
      count: random.integer(30),
      amount: Math.round(1000 * random.normal()) / 100,
      day: new Date(Date.UTC(2026, 0, 1 + random.integer(300))),
    }));
    let claims = 0;
    const counting: FactFinder = {
      rank: subject.implementation.rank,
      find(draft, task) {
        const claim: typeof draft.claim = (fact) => ++claims > 0 && draft.claim(fact);
        const methods = ["cellsOf", "flagOf", "readable", "isFree", "canRead", "add"] as const;
        const bound = Object.fromEntries(
          methods.map((method) => [method, draft[method].bind(draft)]),
        );
        return subject.implementation.find({ ...draft, ...bound, claim }, task);
      },
    };
    const alone: Registry = {
      ...registry,
      names: (point) => (point === FactFinder ? [subject.name] : registry.names(point)),
      get: async (point, name) =>
        (point as unknown) === FactFinder ? (counting as never) : registry.get(point, name),
    };
    const options = { registry: alone, threads: 1, onWarning() {} };
    await fitTable(noise, { ...options, ...learningFor(noise) });
    demand(claims === 0, "It claimed a fact in columns that are drawn independently.");
    await fitTable(rows, { ...options, ...learningFor(rows) });
    demand(claims > 0, "It claimed no fact in its example.");
  },
  ...ANSWERS,
});
