import type { Random, Task } from "@tracta/core";
import { softmax } from "@tracta/numerics";
import {
  gainAround,
  ratesOf,
  type Setting,
  sizesOf,
  type Updater,
  weightsByLabel,
} from "./beliefs.js";

/** Batch mean field: all nodes at once, each as if the others were independent. */
export function meanField(setting: Setting, marginals: Float64Array): Updater {
  const { size, classes, logPriors, activities } = setting;
  const scores = new Float64Array(classes);
  return {
    async update(rates) {
      const weights = weightsByLabel(rates, setting);
      const [old, sizes] = [marginals.slice(), sizesOf(marginals, classes, activities)];
      for (let node = 0; node < size; node++) {
        const activity = activities?.[node] ?? 1;
        for (let label = 0; label < classes; label++) {
          const { gain, cost } = weights[label];
          const around = gainAround(setting, node, gain, old, classes, label);
          const others = sizes[label] - activity * old[node * classes + label];
          scores[label] = logPriors[label] + around - cost * activity * others;
        }
        softmax(scores);
        marginals.set(scores, node * classes);
      }
    },
  };
}

/**
 * Belief propagation along the edges, with one field for all absent ones (Decelle, Krzakala, Moore
 * and Zdeborová, "Asymptotic analysis of the stochastic block model for modular networks and its
 * algorithmic applications", 2011).
 */
export function beliefPropagation(
  { graph, size, classes, logPriors, activities, bonuses }: Setting,
  marginals: Float64Array,
  random: Random,
  task: Task,
): Updater {
  const { offsets, targets } = graph;
  // Each node's incoming messages lie together, and `opposite` leads to the outgoing ones.
  const messages = new Float64Array(targets.length * classes).map(
    (_, cell) => marginals[targets[Math.floor(cell / classes)] * classes + (cell % classes)],
  );
  const next = offsets.slice();
  const opposite = targets.map((other) => next[other]++);
  const [scores, belief] = [new Float64Array(classes), new Float64Array(classes)];
  return {
    async update(rates) {
      const { between } = rates;
      const sizes = sizesOf(marginals, classes, activities);
      const withins = sizes.map((_, label) => ratesOf(rates, label).within);
      const factorOf = (at: number, label: number): number =>
        between +
        (withins[label] * (bonuses ? Math.exp(bonuses[at]) : 1) - between) *
          messages[at * classes + label];
      for (const [step, node] of random.permutation(size).entries()) {
        const activity = activities?.[node] ?? 1;
        for (let label = 0; label < classes; label++) {
          let score = logPriors[label] - (withins[label] - between) * activity * sizes[label];
          for (let at = offsets[node]; at < offsets[node + 1]; at++)
            score += Math.log(factorOf(at, label));
          belief[label] = score;
        }
        softmax(belief);
        for (let at = offsets[node]; at < offsets[node + 1]; at++) {
          let total = 0;
          for (let label = 0; label < classes; label++) {
            scores[label] = belief[label] / factorOf(at, label);
            total += scores[label];
          }
          for (let label = 0; label < classes; label++)
            messages[opposite[at] * classes + label] = scores[label] / total;
        }
        for (let label = 0; label < classes; label++)
          sizes[label] += activity * (belief[label] - marginals[node * classes + label]);
        marginals.set(belief, node * classes);
        if (step % 4096 === 0) await task.pause();
      }
    },
  };
}
