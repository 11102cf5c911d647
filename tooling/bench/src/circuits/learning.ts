import {
  type Circuit,
  createEngine,
  type Engine,
  type Evidence,
  Learner,
  type LearningData,
} from "@tracta/circuits";
import { createRandom, createTask, type Settings } from "@tracta/core";
import { defaultRegistry } from "tracta";
import { leastProcessorTime, measure } from "../timing.js";

const registry = defaultRegistry();

export const engineOn = (backend: string, threads = 1): Promise<Engine> =>
  createEngine({ registry, backend, threads });

export async function learn(
  engine: Engine,
  name: string,
  data: LearningData,
  settings: Settings,
): Promise<Circuit> {
  const context = { engine, settings, random: createRandom(1), task: createTask() };
  return (await (await registry.get(Learner, name)).learn(data, { ...context, effort: "default" }))
    .circuit;
}

/** One hidden tree, as the learner starts it and after `epochs`. */
export async function hiddenTree(
  data: LearningData,
  states: number,
  epochs: number,
): Promise<{ start: Circuit; trained: Circuit }> {
  const engine = await engineOn("auto", 2);
  const starts: Circuit[] = [];
  const train: Engine["train"] = (circuit, ...rest) => {
    starts.push(circuit);
    return engine.train(circuit, ...rest);
  };
  const trained = await learn({ ...engine, train }, "hidden-tree", data, { states, epochs });
  await engine.close();
  return { start: starts[0], trained };
}

/** The best time to score the rows, and their likelihoods. */
export async function timeScoring(
  engine: Engine,
  circuit: Circuit,
  rows: Evidence,
  repeats = 7,
  clock: "processor" | "wall" = "processor",
): Promise<{ seconds: number; logs: Float64Array }> {
  const compiled = await engine.compile(circuit);
  const logs = await compiled.logLikelihood(rows);
  const score = (): unknown => compiled.logLikelihood(rows);
  const seconds =
    clock === "processor"
      ? await leastProcessorTime(score, repeats)
      : (await measure(score, { warmUps: 0, repeats })).best;
  compiled.dispose();
  return { seconds, logs };
}
