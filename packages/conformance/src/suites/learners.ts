import {
  type Cell,
  type CompiledCircuit,
  chooseBins,
  createEngine,
  type Evidence,
  evidenceFromRows,
  Learner,
  type LearningData,
  storeCircuit,
} from "@tracta/circuits";
import { createRandom, createTask } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import {
  allStates,
  demand,
  demandClose,
  demandSame,
  resultOrRefusal,
  type Subject,
  suite,
} from "../suite.js";

const SIZES = [2, 3, 2];

/** Three categories and a count, with empty cells. The third column is 1 whenever the first is. */
function table(rows = 200, width = 4): LearningData {
  const random = createRandom(1);
  const causes = Float64Array.from({ length: rows }, (_, at) => Number(at % 5 === 0));
  const columns = [
    causes,
    causes.map((cause, at) => (at % 9 === 8 ? Number.NaN : cause + random.integer(2))),
    causes.map((cause) => Math.max(cause, Number(random.integer(8) === 0))),
    causes.map((cause) => 5 * cause + random.integer(6)),
  ];
  const variables = [
    ...SIZES.map((states) => ({ kind: "category" as const, states })),
    { kind: "integer" as const, bins: chooseBins(columns[3], "integer") },
  ];
  return { variables: variables.slice(0, width), rows: { rows, columns: columns.slice(0, width) } };
}

async function learn(
  { implementation, registry }: Subject<Learner>,
  data: LearningData,
): Promise<CompiledCircuit> {
  const engine = await createEngine({ registry, threads: 1 });
  const { circuit } = await implementation.learn(data, {
    engine,
    settings: {},
    effort: "quick",
    random: createRandom(7),
    task: createTask(),
  });
  return engine.compile(circuit);
}

/** The count, if there is one, is summed out. */
const categories = (width: number): Evidence =>
  evidenceFromRows(
    allStates(SIZES.slice(0, width)).map((row): Cell[] => [...row, null].slice(0, width)),
  );
const chances = async (compiled: CompiledCircuit, width = 4): Promise<Float64Array> =>
  (await compiled.logLikelihood(categories(width))).map(Math.exp);

export const learners = suite(Learner, {
  async "gives a distribution that has learned from the rows"(subject) {
    const compiled = await learn(subject, table());
    demandClose("The sum over all states", [sumOf(await chances(compiled))], [1], 1e-4);
    demandClose(
      "The chance of a label that a fifth of the rows have",
      [(await compiled.query({ 0: 1 })).probability],
      [0.2],
      0.1,
    );
  },

  async "repeats with its seed, and leaves the rows alone"(subject) {
    const data = table();
    const first = await learn(subject, data);
    const second = await learn(subject, table());
    demandSame(
      "The circuit of a second run",
      storeCircuit(second.circuit),
      storeCircuit(first.circuit),
    );
    demandSame("The rows after learning", data, table());
  },

  async "takes or refuses one row, and one column"(subject) {
    for (const [rows, width] of [
      [1, 4],
      [200, 1],
    ]) {
      const compiled = await resultOrRefusal(`A table of ${rows} by ${width}`, () =>
        learn(subject, table(rows, width)),
      );
      if (compiled)
        demandClose("The sum over all states", [sumOf(await chances(compiled, width))], [1], 1e-4);
    }
  },

  async "obeys rules, if it says so"(subject) {
    if (!subject.implementation.obeysRules) return;
    const isOne = (variable: number) => ({ variable, ranges: [{ low: 1, high: 1 }] });
    const found = await chances(
      await learn(subject, { ...table(), rules: [{ any: [{ not: isOne(0) }, isOne(2)] }] }),
    );
    for (const [at, row] of allStates(SIZES).entries())
      demand(
        (found[at] === 0) === (row[0] === 1 && row[2] === 0),
        `Under "column 0 implies column 2", the row ${row} has the chance ${found[at]}.`,
      );
  },
});
