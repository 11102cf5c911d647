import { invalidData, readOptions } from "@tracta/core";
import { rampDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES } from "../models/options.js";
import { batchEpisodes, drawEpisodes } from "../tasks/episodes.js";
import { fitTasks, GROUPING_RULES, type Tasks } from "../tasks/format.js";
import type { NeuralProcess, NeuralProcessOptions } from "./api.js";
import { evaluateProcess, readRange } from "./evaluate.js";
import { processOf } from "./model.js";
import { PROCESS_RULES, ProcessNetwork } from "./network.js";

/**
 * Learns from many related curves or images to predict a new one from a few of its points.
 *
 * @example
 * ```ts
 * const model = await fitNeuralProcess(days, { group: "day", target: "degrees" });
 * ```
 */
export async function fitNeuralProcess(
  tasks: Tasks,
  options: NeuralProcessOptions = {},
): Promise<NeuralProcess> {
  const rules = { ...PROCESS_RULES, validation: GROUPING_RULES.validation };
  const settings = readOptions("fitNeuralProcess", options, rules, [
    ...FIT_NAMES,
    "group",
    "target",
    "context",
  ]);
  const {
    width = 32,
    latents = width,
    paths = "both",
    attention = "multihead",
    heads = 4,
    selfAttention = 0,
    transformer = false,
    floor = 0.1,
  } = settings;
  const notices: string[] = [];
  const {
    format,
    source,
    held,
    rows = 50,
  } = await fitTasks(
    tasks,
    { ...options, task: options.group === undefined ? undefined : "regression" },
    notices,
  );
  if (format.classes)
    throw invalidData("A neural process predicts numbers. For classes, take fitFewShot.");
  const context = readRange(options.context ?? [0, Math.min(50, rows)]);
  const [least, most] = context;
  const shape = { width, latents, paths, attention, heads, selfAttention, transformer, floor };

  return withWeights(options.seed, async (weights) => {
    const network = new ProcessNetwork(weights, format, shape);
    const describe = () => ({
      kind: "neural-process",
      spec: { format: format.spec, shape, context },
      notices,
    });
    const stored = await trainModel(weights, describe, options, {
      steps: 3000,
      rate: rampDown(0.003, 0.5),
      loss({ noise }) {
        const { random } = noise;
        const support = least + random.integer(most - least + 1);
        const query = Math.max(support > 0 ? 0 : 1, random.integer(most - support + 1));
        return network.loss(
          batchEpisodes(
            drawEpisodes(source, options.batchSize ?? 16, random, { support, query }),
            format,
          ),
          noise,
        );
      },
      validate:
        held &&
        (async () =>
          (await evaluateProcess(network, format, held, { episodes: 128, context, draws: 2 }))
            .unseenLoss),
    });
    return processOf(stored, weights, network, format);
  });
}
