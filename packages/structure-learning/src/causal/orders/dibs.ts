/**
 * Stein variational gradient descent on embeddings of graphs (Lorch, Rothfuss, Schölkopf and Krause,
 * "DiBS: Differentiable Bayesian Structure Learning", 2021). Here an edge permits a parent, and the
 * score sums over the permitted parent sets. So a particle settles on an order, which is what a split needs.
 */
import type { Random, Task } from "@tracta/core";
import { dot, range, sigmoid, softmax } from "@tracta/numerics";
import type { OrderProblem } from "../contracts.js";
import { maskAfter } from "./orders.js";

const BANDWIDTH = 5;
/** The parent sets drawn for each variable and step. Scores add up, so each variable weighs its own. */
const DRAWS = 12;
/** What the sharpness of the edges and the penalty on cycles rise to, and the sum of all steps' sizes. */
const SHARPNESS = 12;
const PENALTY = 1000;
const TRAVEL = 15;
/** Enough for an embedding to express any order, and many graphs besides. */
const MOST_RANK = 8;

function multiply(a: Float64Array, b: Float64Array, size: number): Float64Array {
  const product = new Float64Array(a.length);
  for (let i = 0; i < size; i++)
    for (let k = 0; k < size; k++) {
      const factor = a[i * size + k];
      for (let j = 0; j < size; j++) product[i * size + j] += factor * b[k * size + j];
    }
  return product;
}

/** (I + G / d) to the power d - 1, whose transpose is the gradient of the measure of cycles, tr (I + G / d)^d - d. */
export function walksOf(edges: Float64Array, size: number): Float64Array {
  const step = edges.map((edge, cell) => edge / size + Number(cell % (size + 1) === 0));
  const power = (exponent: number): Float64Array => {
    if (exponent === 1) return step;
    const root = power(exponent >> 1);
    const square = multiply(root, root, size);
    return exponent & 1 ? multiply(square, step, size) : square;
  };
  return power(size - 1);
}

/** The gradient of the log of the expected score by each edge's logit: its share among the weighted draws, less its chance. */
export function scoreGradient(
  { size, bits, inherited, logSums }: OrderProblem,
  edges: Float64Array,
  random: Random,
  draws = DRAWS,
): Float64Array {
  const gradient = new Float64Array(edges.length);
  const masks = new Int32Array(draws);
  const weights = new Float64Array(draws);
  for (let child = 0; child < size; child++) {
    const [start, end] = [child * size, (child + 1) * size];
    for (let draw = 0; draw < draws; draw++) {
      let mask = inherited[child];
      for (let cell = start; cell < end; cell++)
        if (bits[cell] !== 0 && random.uniform() < edges[cell]) mask |= bits[cell];
      masks[draw] = mask;
      // Draws that knowledge rules out weigh nothing, unless all are.
      weights[draw] = Math.max(-1e300, logSums[child][mask]);
    }
    softmax(weights);
    for (let cell = start; cell < end; cell++) {
      if (bits[cell] === 0) continue;
      gradient[cell] = -edges[cell];
      for (let draw = 0; draw < draws; draw++)
        if (masks[draw] & bits[cell]) gradient[cell] += weights[draw];
    }
  }
  return gradient;
}

class Particle {
  /** A vector for each variable as a child, and then one for each as a parent. */
  readonly point: Float64Array;
  readonly gradient: Float64Array;
  /** The chance of each edge, at `child * size + parent`. */
  readonly edges: Float64Array;
  readonly #squares: Float64Array;
  readonly #vectors: Float64Array[];
  readonly #rank: number;

  constructor(
    private readonly problem: OrderProblem,
    private readonly random: Random,
  ) {
    const { size } = problem;
    const rank = Math.min(size, MOST_RANK);
    this.#rank = rank;
    this.point = new Float64Array(2 * size * rank).map(() => random.normal() / Math.sqrt(rank));
    this.#vectors = range(2 * size).map((at) => this.point.subarray(at * rank, (at + 1) * rank));
    this.gradient = new Float64Array(this.point.length);
    this.#squares = new Float64Array(this.point.length);
    this.edges = new Float64Array(size * size);
  }

  /** Sets `edges`, and the gradient of the log posterior at this stage of the annealing, from 0 to 1. */
  differentiate(stage: number): void {
    const { problem, edges, point, gradient } = this;
    const { size, bits } = problem;
    const [rank, vectors, sharpness] = [this.#rank, this.#vectors, SHARPNESS * stage];
    for (let cell = 0; cell < edges.length; cell++) {
      const product = dot(vectors[Math.floor(cell / size)], vectors[size + (cell % size)]);
      edges[cell] = bits[cell] === 0 ? 0 : sigmoid(sharpness * product);
    }
    const pulls = scoreGradient(problem, edges, this.random);
    const walks = walksOf(edges, size);
    for (let at = 0; at < point.length; at++) gradient[at] = -rank * point[at];
    for (let child = 0, cell = 0; child < size; child++) {
      for (let parent = 0; parent < size; parent++, cell++) {
        const push =
          PENALTY * stage * walks[parent * size + child] * edges[cell] * (1 - edges[cell]);
        const slope = sharpness * (pulls[cell] - push);
        for (let axis = 0; axis < rank; axis++) {
          gradient[child * rank + axis] += slope * point[(size + parent) * rank + axis];
          gradient[(size + parent) * rank + axis] += slope * point[child * rank + axis];
        }
      }
    }
  }

  /** A step of RMSprop. */
  move(direction: Float64Array, rate: number): void {
    for (let at = 0; at < direction.length; at++) {
      this.#squares[at] = 0.9 * this.#squares[at] + 0.1 * direction[at] ** 2;
      this.point[at] += (rate * direction[at]) / Math.sqrt(this.#squares[at] + 1e-8);
    }
  }

  /** Draws a graph, and again and again places the variable that has the fewest parents still to come. */
  drawOrder(): number[] {
    const { problem, random } = this;
    const { size, logSums } = problem;
    const graph = this.edges.map((chance) => Number(random.uniform() < chance));
    const waiting = [...random.permutation(size)];
    const order: number[] = [];
    while (waiting.length > 0) {
      const unmet = waiting.map((child) =>
        logSums[child][maskAfter(problem, child, order)] === -Infinity
          ? size
          : waiting.reduce((sum, parent) => sum + graph[child * size + parent], 0),
      );
      order.push(...waiting.splice(unmet.indexOf(Math.min(...unmet)), 1));
    }
    return order;
  }
}

/** Each particle follows the gradients of those near it, and is pushed away from them. */
function steinDirection({ point }: Particle, particles: readonly Particle[]): Float64Array {
  const direction = new Float64Array(point.length);
  for (const other of particles) {
    let distance = 0;
    for (let at = 0; at < point.length; at++) distance += (point[at] - other.point[at]) ** 2;
    const kernel = Math.exp(-distance / BANDWIDTH);
    for (let at = 0; at < point.length; at++)
      direction[at] +=
        kernel * (other.gradient[at] + (2 * (point[at] - other.point[at])) / BANDWIDTH);
  }
  return direction;
}

/** Hands out orders of the particles, all through the annealing: the early ones are varied, and the late ones good. */
export async function annealParticles(
  problem: OrderProblem,
  { particles: count, steps }: { readonly particles: number; readonly steps: number },
  { random, task }: { readonly random: Random; readonly task: Task },
  visit: (order: readonly number[]) => void,
): Promise<void> {
  const particles = range(count).map(() => new Particle(problem, random));
  for (let step = 1; step <= steps; step++) {
    for (const particle of particles) particle.differentiate(step / steps);
    const directions = particles.map((particle) => steinDirection(particle, particles));
    for (const [at, particle] of particles.entries()) {
      particle.move(directions[at], TRAVEL / steps);
      if (step % 2 === 0) visit(particle.drawOrder());
    }
    task.report("Moving particles", step / steps);
    await task.pause();
  }
}
