/** The driver for several layers of choices under a plain function. */
import { checkOptionNames, is, readSettings } from "@tracta/core";
import { choicesOf, drawPoints, type Logits } from "../choices.js";
import type { Choices } from "../contract.js";
import { type CallOptions, ChosenEstimator, type Estimator } from "../estimator.js";
import { checkLayers, layerChecker } from "../layers.js";
import {
  checkNumbers,
  evaluateAttempt,
  type Points,
  pointsOf,
  weightedMeans,
} from "./objective.js";

export interface ProgramRun {
  /** The example that each row of this run belongs to. */
  readonly examples: Int32Array;
  /** Takes logits for each row. */
  sample(name: string, logits: Logits): Points;
}

/** Gives one number for each row. It is run once, and once more for each layer. */
export type Program = (run: ProgramRun) => ArrayLike<number> | Promise<ArrayLike<number>>;

export interface ProgramEstimate {
  readonly values: Float64Array;
  /** Each layer's choices in the first run, and the gradient by its logits in that run. */
  readonly layers: ReadonlyMap<
    string,
    { readonly points: Points; readonly gradient: Float64Array }
  >;
}

export interface ProgramOptions extends Omit<CallOptions, "layer"> {
  readonly examples: number;
}

export function checkProgramOptions(owner: string, options: ProgramOptions): number {
  checkOptionNames(owner, options ?? {}, ["examples", "random", "learn"]);
  return readSettings(owner, { examples: is.whole(1) }, { examples: options?.examples ?? 0 })
    .examples as number;
}

/** At each layer it keeps the first run's earlier choices, proposes, and draws the later ones afresh. */
export async function estimateProgram(
  estimator: Estimator,
  program: Program,
  options: ProgramOptions,
): Promise<ProgramEstimate> {
  const count = checkProgramOptions("estimateProgram", options);
  const chosen = ChosenEstimator.of(estimator);
  const { random = chosen.random } = options;

  async function run(
    examples: Int32Array,
    fixed: (name: string, choices: Choices) => Float32Array | undefined,
  ): Promise<Float64Array> {
    const check = layerChecker(examples.length);
    const values = await program({
      examples,
      sample(name, logits) {
        check(name, logits?.shape);
        const choices = choicesOf(logits);
        return pointsOf(choices, fixed(name, choices) ?? drawPoints(choices, 1, random), examples);
      },
    });
    checkNumbers("value", values, examples.length, (at) => examples[at]);
    return new Float64Array(values);
  }

  const trunk = new Map<string, { choices: Choices; points: Float32Array }>();
  const everyExample = new Int32Array(count).map((_, at) => at);
  await run(everyExample, (name, choices) => {
    const points = drawPoints(choices, 1, random);
    trunk.set(name, { choices, points });
    return points.slice();
  });
  checkLayers(trunk.size);

  const means = new Float64Array(count);
  const layers = new Map<string, { points: Points; gradient: Float64Array }>();
  for (const [layer, { choices, points }] of trunk) {
    const attempt = chosen.attempt(choices, { gradient: false }, { ...options, layer });
    const { values } = await evaluateAttempt(attempt, async ({ examples, values: proposed }) => ({
      values: await run(examples, (name, { variables, width }) => {
        const earlier = layers.get(name)?.points.values;
        const size = variables * width;
        if (!earlier) return name === layer ? proposed : undefined;
        return new Float32Array(examples.length * size).map(
          (_, at) => earlier[examples[Math.floor(at / size)] * size + (at % size)],
        );
      }),
    }));
    for (const [at, mean] of weightedMeans(attempt, values).entries())
      means[at] += mean / trunk.size;
    layers.set(layer, {
      points: pointsOf(choices, points, everyExample),
      gradient: attempt.finish(values),
    });
  }
  return { values: means, layers };
}
