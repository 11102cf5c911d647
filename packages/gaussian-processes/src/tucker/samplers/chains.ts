import type { Random, Task } from "@tracta/core";
import type { Dense } from "@tracta/numerics/dense";
import { scalingOf } from "../../predictions.js";
import { Joint, type Study, startingPoint } from "../joint.js";
import { Evaluator, MOST_PARAMETERS } from "../tensor.js";
import { Gibbs } from "./gibbs.js";
import { Hamiltonian } from "./hamiltonian.js";
import { mixingOf } from "./mixing.js";

export interface Sampling {
  readonly method: string;
  readonly chains: number;
  readonly warmUp: number;
  readonly draws: number;
  readonly learnNoise: boolean;
  /** The most draws to keep, of all chains. */
  readonly kept?: number;
}

export interface Mixing {
  /** The worst over the predictions for up to 50 training rows. Parameters would say nothing: their signs and order are arbitrary. */
  readonly rHat: number;
  readonly effectiveDraws: number;
  readonly divergences: number;
}

const PROBES = 50;
const MOST_KEPT = 400;
const NOISE_SWEEPS = 60;

export async function estimateNoise(
  study: Study,
  dense: Dense,
  random: Random,
  task: Task,
): Promise<number> {
  const gibbs = new Gibbs(study, dense, random, { learnNoise: true });
  let sum = 0;
  for (let sweep = 0; sweep < NOISE_SWEEPS; sweep++) {
    await task.pause();
    gibbs.sweep();
    if (sweep >= NOISE_SWEEPS / 2) sum += gibbs.noise;
  }
  return sum / (NOISE_SWEEPS / 2);
}

interface Chain {
  next(): Float64Array;
  readonly noise: number;
  readonly divergences: number;
}

function startChain(
  study: Study,
  dense: Dense,
  { method, warmUp, learnNoise }: Sampling,
  random: Random,
): Chain {
  if (method === "gibbs" || method === "bpmf") {
    const gibbs = new Gibbs(study, dense, random, { learnNoise, hierarchical: method === "bpmf" });
    const next = (): Float64Array => {
      gibbs.sweep();
      return gibbs.parameters;
    };
    return Object.assign(gibbs, { next, divergences: 0 });
  }
  const [joint, parameters] = [new Joint(study), startingPoint(study, random)];
  const filled = (point: Float64Array): Float64Array => {
    parameters.set(point);
    return parameters;
  };
  const sampler = new Hamiltonian(
    (point, gradient) => joint.gradient(filled(point), study.examples, gradient),
    parameters.slice(0, study.layout.free),
    random,
    warmUp,
    method === "nuts",
  );
  return {
    noise: study.noise,
    next: () => filled(sampler.next()),
    get divergences() {
      return sampler.divergences;
    },
  };
}

export async function sampleChains(
  study: Study,
  dense: Dense,
  sampling: Sampling,
  random: Random,
  task: Task,
): Promise<{ draws: Float64Array; noise: number; mixing: Mixing; noisyRHat: number }> {
  const [{ chains, warmUp, draws }, { layout, designs, examples }] = [sampling, study];
  const probes = Array.from(
    random.permutation(examples.length).subarray(0, PROBES),
    (at) => examples[at],
  );
  const traces = probes.map(() => Array.from({ length: chains }, (): number[] => []));
  const thinning = Math.ceil(
    (chains * draws) /
      Math.min(sampling.kept ?? MOST_KEPT, Math.floor(MOST_PARAMETERS / layout.size)),
  );
  const kept = new Float64Array(Math.ceil((chains * draws) / thinning) * layout.size);
  const evaluator = new Evaluator(layout, designs);
  let [noise, divergences] = [0, 0];
  for (let index = 0; index < chains; index++) {
    const chain = startChain(study, dense, sampling, random.fork());
    for (let draw = -warmUp; draw < draws; draw++) {
      await task.pause();
      const parameters = chain.next();
      task.report("Sampling", (index + (draw + warmUp + 1) / (warmUp + draws)) / chains);
      if (draw < 0) continue;
      noise += chain.noise / (chains * draws);
      const place = (index * draws + draw) / thinning;
      if (Number.isInteger(place)) kept.set(parameters, place * layout.size);
      for (const [at, probe] of probes.entries()) {
        for (const [mode, { levelOf }] of designs.entries())
          evaluator.embedLevel(parameters, mode, levelOf[probe]);
        traces[at][index].push(evaluator.at(parameters, probe));
      }
    }
    divergences += chain.divergences;
  }
  const all = traces.map(mixingOf);
  const mixing = {
    rHat: Math.max(1, ...all.map(({ rHat }) => rHat)),
    effectiveDraws: Math.min(chains * draws, ...all.map(({ effectiveDraws }) => effectiveDraws)),
    divergences,
  };
  // The same for new values, whose noise may drown what the chains disagree on.
  const blur = study.link?.blur(noise) ?? noise;
  const noisyRHat = Math.max(
    ...traces.map((trace, at) => {
      const { spread } = scalingOf(Float64Array.from(trace.flat()));
      const within = (spread / all[at].rHat) ** 2;
      return Math.sqrt((spread ** 2 + blur) / (within + blur));
    }),
  );
  return { draws: kept, noise, mixing, noisyRHat };
}
