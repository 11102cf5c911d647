/** Likelihood weighting: forward draws, each weighted by how well it explains the evidence. */
import { limitExceeded } from "@tracta/core";
import { requireBayesian, spellCount } from "../../model/factor.js";
import { Reducer } from "../exact/reduction.js";
import type { InferenceEngine } from "../extension.js";
import { forwardSampler } from "./forward.js";
import { samplingSolver } from "./tally.js";

/** Gives a standard error of at most 0.025 for a probability. */
const ENOUGH_SAMPLES = 400;

export default {
  exact: false,
  compile(graph, { samples = 100_000 }) {
    requireBayesian(graph, "Likelihood weighting");
    const reducer = new Reducer(graph);
    return samplingSolver(graph, async ({ likelihoods, random, task }, tally) => {
      // States that the evidence rules out through zeros would only waste draws.
      const narrowed = new Map(likelihoods);
      for (const [variable, states] of reducer.domains(likelihoods).entries()) {
        if (states.length === graph.sizes[variable]) continue;
        const weights = new Float64Array(graph.sizes[variable]);
        for (const state of states) weights[state] = likelihoods.get(variable)?.[state] ?? 1;
        narrowed.set(variable, weights);
      }
      const draw = forwardSampler(graph, narrowed, random);
      const states = new Int32Array(graph.sizes.length);
      let logScale = -Infinity;
      let total = 0;
      let squares = 0;
      for (let sample = 0; sample < samples; sample++) {
        if (sample % 256 === 0) {
          task.report("Drawing", sample / samples);
          await task.pause();
        }
        const logWeight = draw(states);
        if (logWeight === -Infinity) continue;
        if (logWeight > logScale) {
          const shrink = Math.exp(logScale - logWeight);
          tally.scale(shrink);
          logScale = logWeight;
          total = total * shrink;
          squares = squares * shrink ** 2;
        }
        const weight = Math.exp(logWeight - logScale);
        tally.add(states, weight);
        total += weight;
        squares += weight ** 2;
      }
      if (total === 0) {
        throw limitExceeded(
          `None of ${spellCount(samples)} draws agreed with the evidence, which is rare or impossible. Raise "samples", or use another engine.`,
        );
      }
      const value = total ** 2 / squares;
      return {
        logEvidence: logScale + Math.log(total / samples),
        diagnostic: { measure: "effective-samples", value, acceptable: value >= ENOUGH_SAMPLES },
      };
    });
  },
} satisfies InferenceEngine;
