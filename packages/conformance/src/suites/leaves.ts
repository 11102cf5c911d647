import {
  type Cell,
  type Circuit,
  CircuitBuilder,
  type CompiledCircuit,
  chooseBins,
  createEngine,
  evidenceFromRows,
  type InputBlock,
  LeafFamily,
  restoreCircuit,
  storeCircuit,
  type Variable,
} from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import {
  demand,
  demandClose,
  demandRefusal,
  resultOrRefusal,
  type Subject,
  suite,
} from "../suite.js";

interface Trial {
  readonly variable: Variable;
  readonly values: Float64Array;
  readonly block: InputBlock;
  /** A mixture of the block's units. */
  readonly circuit: Circuit;
}

const UNITS = 2;

function trialColumns({
  name,
  examples,
}: Subject<LeafFamily>): Pick<Trial, "variable" | "values">[] {
  const own = examples.columns?.[name];
  if (own) return [{ variable: { kind: own.kind }, values: Float64Array.from(own.values) }];
  const random = createRandom(1);
  const reals = Float64Array.from(
    { length: 120 },
    (_, at) => 1 + 2 * (at % 2) + random.uniform() + random.uniform(),
  );
  const counts = reals.map(Math.floor);
  return [
    { variable: { kind: "category", states: 5 }, values: counts },
    { variable: { kind: "category", states: 2 }, values: counts.map((count) => count % 2) },
    { variable: { kind: "integer" }, values: counts },
    { variable: { kind: "real" }, values: reals },
    { variable: { kind: "integer", bins: chooseBins(counts, "integer") }, values: counts },
    { variable: { kind: "real", bins: chooseBins(reals, "real") }, values: reals },
  ];
}

/** A block over each kind of column that the family takes. */
async function trialsOf(subject: Subject<LeafFamily>): Promise<Trial[]> {
  const { name, implementation: family } = subject;
  const trials: Trial[] = [];
  for (const { variable, values } of trialColumns(subject)) {
    const block = await resultOrRefusal(`A ${variable.kind} column`, () => {
      // A family that learners cannot start may still take one small number for each unit.
      const start = family.initialize?.({
        variables: [variable],
        values: [values],
        units: UNITS,
        random: createRandom(2),
      }) ?? { parameters: Float64Array.of(1, 3) };
      const made: InputBlock = {
        kind: "input",
        family: name,
        variables: [0],
        units: UNITS,
        ...start,
      };
      family.bind(made, [variable]);
      return made;
    });
    if (!block) continue;
    const builder = new CircuitBuilder([variable]);
    trials.push({
      variable,
      values,
      block,
      circuit: builder.build(builder.sum([builder.input(block)], [0.4, 0.6])),
    });
  }
  demand(
    trials.length > 0,
    'It takes none of the trial columns, whose values lie from 1 to 5. Give it "initialize", and one of its own in the option "columns".',
  );
  return trials;
}

const onEach =
  (
    check: (trial: Trial, compiled: CompiledCircuit, subject: Subject<LeafFamily>) => Promise<void>,
  ) =>
  async (subject: Subject<LeafFamily>): Promise<void> => {
    const engine = await createEngine({
      registry: subject.registry,
      backend: "reference",
      threads: 1,
    });
    for (const trial of await trialsOf(subject))
      await check(trial, await engine.compile(trial.circuit), subject);
  };

const masses = async (compiled: CompiledCircuit, cells: readonly Cell[]): Promise<Float64Array> =>
  (await compiled.logLikelihood(evidenceFromRows(cells.map((cell) => [cell])))).map(Math.exp);

const between = ({ variable }: Trial, low: number, high: number): Cell =>
  variable.kind === "category"
    ? {
        oneOf: Array.from({ length: variable.states }, (_, state) => state).filter(
          (state) => state >= low && state <= high,
        ),
      }
    : { ranges: [{ low, high }] };

const quartiles = ({ values }: Trial): number[] =>
  [1, 2, 3].map((at) => values.toSorted()[Math.floor((at * values.length) / 4)]);

export const leaves = suite(LeafFamily, {
  "has masses that add up": onEach(async (trial, compiled) => {
    const [low, middle, high] = quartiles(trial);
    const real = trial.variable.kind === "real";
    const [nothing, everything, below, above, inside] = await masses(compiled, [
      null,
      between(trial, -Infinity, Infinity),
      between(trial, -Infinity, middle),
      between(trial, middle + Number(!real), Infinity),
      between(trial, low, high),
    ]);
    demandClose(
      "The mass of a missing cell, of all values, and of two halves",
      [nothing, everything, below + above],
      [1, 1, 1],
      1e-5,
    );
    const step = real ? (high - low) / 4000 : 1;
    const points = Array.from(
      { length: real ? 4000 : high - low + 1 },
      (_, at) => low + (real ? at + 0.5 : at) * step,
    );
    demandClose(
      "The sum over the values of a range",
      [step * sumOf(await masses(compiled, points))],
      [inside],
      real ? 3e-3 : 1e-5,
    );
  }),

  "samples from its distribution": onEach(async (trial, compiled) => {
    const [drawn] = await compiled.sample(1000, { seed: 1 });
    const bounds = quartiles(trial);
    const shares = bounds.map(
      (bound) => drawn.filter((value) => value <= bound).length / drawn.length,
    );
    demandClose(
      "The shares of samples below three values",
      shares,
      await masses(
        compiled,
        bounds.map((bound) => between(trial, -Infinity, bound)),
      ),
      0.07,
    );
  }),

  "never loses likelihood in a step of EM": onEach(
    async (trial, compiled, { registry, implementation }) => {
      if (!implementation.bind(trial.block, [trial.variable]).training) return;
      const engine = await createEngine({ registry, backend: "reference", threads: 1 });
      const rows = evidenceFromRows(
        Array.from(trial.values, (value, at) => [at % 7 === 0 ? null : value]),
      );
      let circuit = trial.circuit;
      let before = sumOf(await compiled.logLikelihood(rows));
      for (let step = 1; step <= 5; step++) {
        ({ circuit } = await engine.train(circuit, rows, {
          epochs: 1,
          smoothing: 0,
          batchSize: rows.rows,
          stepSize: 1,
        }));
        const after = sumOf(await (await engine.compile(circuit)).logLikelihood(rows));
        demand(
          after >= before - 1e-5 * Math.abs(before),
          `Step ${step} took the log-likelihood from ${before} to ${after}.`,
        );
        before = after;
      }
    },
  ),

  "scores the same on the kernels, after saving": onEach(
    async ({ circuit, values }, compiled, { registry }) => {
      const { meta, arrays } = storeCircuit(circuit);
      const engine = await createEngine({ registry, backend: "wasm", threads: 1 });
      const restored = await engine.compile(
        restoreCircuit({ meta: JSON.parse(JSON.stringify(meta)), arrays }),
      );
      const rows = { rows: values.length, columns: [values] };
      demandClose(
        "The log-likelihoods",
        await restored.logLikelihood(rows),
        await compiled.logLikelihood(rows),
        1e-4,
      );
    },
  ),

  "refuses parameters of the wrong length": onEach(({ block, variable }, _, { implementation }) =>
    demandRefusal("A block that lacks a parameter", () =>
      implementation.bind({ ...block, parameters: block.parameters.slice(1) }, [variable]),
    ),
  ),
});
