/** The exact posterior over orders. */
import type { Task } from "@tracta/core";
import type { OrderProblem } from "../contracts.js";
import { bitCount, lowestBit } from "../parents/masks.js";
import { NEGLIGIBLE_FLOW, type Orders } from "./orders.js";
import { Prefixes } from "./prefixes.js";

/**
 * Given an order, a path never meets a variable twice, so expected effects follow from expected
 * weights. Each prefix holds the expected effects among its members, by target and then source,
 * with 1 on the diagonal. Only the prefixes of two lengths are held at once.
 */
async function totalEffects(
  { size, bits }: OrderProblem,
  prefixes: Prefixes,
  weights: readonly Float64Array[],
  task: Task,
): Promise<Float64Array> {
  const reach = await prefixes.reach(task, NEGLIGIBLE_FLOW);
  const layers = Array.from({ length: size + 1 }, (): number[] => []);
  const places = new Int32Array(reach.length);
  for (let set = 0; set < reach.length; set++) {
    if (reach[set] > NEGLIGIBLE_FLOW) places[set] = layers[bitCount(set)].push(set) - 1;
  }
  const widths = weights.map((_, child) =>
    bitCount(bits.subarray(child * size, (child + 1) * size).reduce((a, b) => a | b)),
  );
  const [members, row] = [new Int32Array(size), new Float64Array(size)];

  const extend = (set: number, count: number, before: Float64Array, after: Float64Array): void => {
    const shorter = count - 1;
    const to = places[set] * count * count;
    for (let rest = set, at = 0; rest !== 0; rest &= rest - 1) members[at++] = lowestBit(rest);
    for (let rank = 0; rank < count; rank++) {
      const last = members[rank];
      const earlier = set - (1 << last);
      const share = Math.exp(prefixes.ending(set, last) - prefixes.logWeights[set]);
      if (!(share * reach[set] > NEGLIGIBLE_FLOW)) continue;
      const own = weights[last];
      const start = prefixes.maskOf(last, earlier) * widths[last];
      for (let j = 0; j < shorter; j++) row[j] = 0;
      for (
        let i = 0, from = places[earlier] * shorter * shorter;
        i < shorter;
        i++, from += shorter
      ) {
        const target = i < rank ? i : i + 1;
        const bit = bits[last * size + members[target]];
        const weight = bit === 0 ? 0 : own[start + lowestBit(bit)];
        const line = to + target * count;
        let j = 0;
        for (; j < rank; j++) {
          after[line + j] += share * before[from + j];
          row[j] += weight * before[from + j];
        }
        for (; j < shorter; j++) {
          after[line + j + 1] += share * before[from + j];
          row[j] += weight * before[from + j];
        }
      }
      for (let j = 0; j < shorter; j++)
        after[to + rank * count + (j < rank ? j : j + 1)] += share * row[j];
      after[to + rank * count + rank] += share;
    }
  };

  let effects = new Float64Array(0);
  for (let count = 1; count <= size; count++) {
    const next = new Float64Array(layers[count].length * count * count);
    for (let from = 0; from < layers[count].length; from += 4096) {
      for (const set of layers[count].slice(from, from + 4096)) extend(set, count, effects, next);
      await task.pause();
    }
    effects = next;
  }
  return effects;
}

async function precedence(size: number, prefixes: Prefixes, task: Task): Promise<Float64Array> {
  const reach = await prefixes.reach(task, NEGLIGIBLE_FLOW);
  const chances = new Float64Array(size * size);
  for (let set = 1; set < reach.length; set++) {
    if (set % 16_384 === 0) await task.pause();
    if (!(reach[set] > NEGLIGIBLE_FLOW)) continue;
    for (let rest = set; rest !== 0; rest &= rest - 1) {
      const last = lowestBit(rest);
      const flow = reach[set] * Math.exp(prefixes.ending(set, last) - prefixes.logWeights[set]);
      if (!(flow > NEGLIGIBLE_FLOW)) continue;
      for (let earlier = set - (1 << last); earlier !== 0; earlier &= earlier - 1)
        chances[last * size + lowestBit(earlier)] += flow;
    }
  }
  return chances;
}

export async function exactOrders(problem: OrderProblem, task: Task): Promise<Orders> {
  const plain = await Prefixes.of(problem, problem.logSums, task);
  const logNormalizer = plain.logWeights[plain.all];
  return {
    logNormalizer,
    async condition(logSums, task) {
      const unchanged = logSums.every((table, at) => table === problem.logSums[at]);
      const prefixes = unchanged ? plain : await Prefixes.of(problem, logSums, task);
      return {
        logProbability: prefixes.logWeights[plain.all] - logNormalizer,
        flows: async (visit) => void (await prefixes.reach(task, NEGLIGIBLE_FLOW, visit)),
        draw: (random) => prefixes.walkBack(random),
        precedence: () => precedence(problem.size, prefixes, task),
        async effects(weightsOf) {
          const weights: Float64Array[] = [];
          while (weights.length < problem.size) {
            weights.push(weightsOf(weights.length));
            await task.pause();
          }
          return totalEffects(problem, prefixes, weights, task);
        },
      };
    },
    async best(logMaxima, task) {
      const prefixes = await Prefixes.of(problem, logMaxima, task, true);
      const logProbability = prefixes.logWeights[plain.all] - logNormalizer;
      return { logProbability, order: logProbability === -Infinity ? [] : prefixes.walkBack() };
    },
  };
}
