import { logAddExp } from "../log-space.js";
import { addScaled, dot, dotAt } from "../vectors.js";
import { admit, descend, type Quadratic } from "./descent.js";
import { type Predictor, stepJointly } from "./joint-step.js";

/** Minimise the mean loss + penalty (alpha |b|₁ + (1 - alpha) |b|² / 2), with free intercepts. */
export interface ElasticNetProblem {
  /** One column after the other. */
  readonly x: Float64Array;
  /** Numbers, or the classes 0, 1, ..., each of which must occur. */
  readonly y: Float64Array;
  /** Without it the loss is half the squared error. Two classes have one set of coefficients, and more have one each. */
  readonly classes?: number;
  /** The default is 1, the lasso. */
  readonly alpha?: number;
  /** A column to leave out. */
  readonly without?: number;
  /** Of a move of the fitted values, relative to the spread of `y`. The default is 1e-6. */
  readonly tolerance?: number;
}

/** The fit at one penalty. The next step writes over its arrays. */
export interface ElasticNetStep {
  readonly intercepts: Float64Array;
  readonly coefficients: readonly Float64Array[];
  /** The share of the null model's deviance that is explained. */
  readonly explained: number;
  readonly converged: boolean;
}

const LEAST_WEIGHT = 1e-5;
const MOST_CYCLES = 2000;
/** Past this many nonzeros over all classes, no matrix of them is formed. */
const MOST_JOINT = 1000;

/** Weighted least squares on the working columns, which are centred so that the intercept drops out. */
class LeastSquares implements Quadratic {
  readonly curvatureCost: number;
  readonly means: Float64Array;
  /** The best move of the intercept alone. */
  readonly offset: number;
  readonly #columns: Float64Array;
  readonly #residuals: Float64Array;

  constructor(
    x: Float64Array,
    working: readonly number[],
    weights: Float64Array,
    errors: Float64Array,
    space: Float64Array,
  ) {
    const rows = weights.length;
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    const roots = weights.map((weight) => Math.sqrt(weight / rows));
    this.curvatureCost = rows;
    this.offset = errors.reduce((sum, error) => sum + error, 0) / total;
    this.#residuals = errors.map((error, row) => roots[row] * (error / weights[row] - this.offset));
    this.#columns = space;
    this.means = new Float64Array(working.length);
    for (let at = 0; at < working.length; at++) {
      const start = working[at] * rows;
      const mean = dotAt(weights, x, start) / total;
      this.means[at] = mean;
      for (let row = 0; row < rows; row++)
        space[at * rows + row] = roots[row] * (x[start + row] - mean);
    }
  }

  curvature(first: number, second: number): number {
    const [columns, rows] = [this.#columns, this.curvatureCost];
    let sum = 0;
    for (let row = 0; row < rows; row++)
      sum += columns[first * rows + row] * columns[second * rows + row];
    return sum;
  }

  slope(at: number): number {
    return dotAt(this.#residuals, this.#columns, at * this.curvatureCost);
  }

  move(at: number, distance: number): void {
    addScaled(this.#residuals, this.#columns, -distance, at * this.curvatureCost);
  }
}

interface Output extends Predictor {
  /** Minus the loss's derivatives, as of the last full check. */
  readonly slopes: Float64Array;
}

class ElasticNet {
  readonly outputs: Output[];
  readonly intercepts: Float64Array;
  readonly #problem: ElasticNetProblem;
  readonly #tolerance: number;
  #space = new Float64Array(0);

  constructor(problem: ElasticNetProblem) {
    const { x, y, classes, tolerance = 1e-6 } = problem;
    const [rows, columns] = [y.length, x.length / y.length];
    const indicator = (label: number): Float64Array => y.map((value) => Number(value === label));
    const wanted =
      classes === undefined
        ? [y]
        : classes === 2
          ? [indicator(1)]
          : Array.from({ length: classes }, (_, label) => indicator(label));
    this.#problem = problem;
    this.intercepts = Float64Array.from(wanted, (values) => {
      const mean = values.reduce((sum, value) => sum + value, 0) / rows;
      return classes === undefined ? mean : Math.log(classes === 2 ? mean / (1 - mean) : mean);
    });
    this.outputs = wanted.map((values, at) => ({
      ...{ wanted: values, working: [], scores: new Float64Array(rows).fill(this.intercepts[at]) },
      ...{ coefficients: new Float64Array(columns), slopes: new Float64Array(columns) },
    }));
    this.#tolerance = tolerance * (classes === undefined ? Math.sqrt(2 * this.loss()) : 0.5);
    for (const output of this.outputs) this.#check(output);
  }

  /** For each row, the log of the summed weights of the other classes, which makes each class a logistic regression. */
  #rivals(output: Output): Float64Array {
    const rivals = new Float64Array(output.scores.length);
    const others = this.outputs.filter((other) => other !== output).map(({ scores }) => scores);
    for (let row = 0; others.length > 0 && row < rivals.length; row++) {
      let largest = -Infinity;
      for (const scores of others) largest = Math.max(largest, scores[row]);
      let sum = 0;
      for (const scores of others)
        sum += scores[row] === largest ? 1 : Math.exp(scores[row] - largest);
      rivals[row] = largest + Math.log(sum);
    }
    return rivals;
  }

  #linearise(
    { wanted, scores }: Output,
    rivals: Float64Array,
  ): { errors: Float64Array; weights: Float64Array } {
    const [errors, weights] = [new Float64Array(wanted.length), new Float64Array(wanted.length)];
    const plain = this.#problem.classes === undefined;
    for (let row = 0; row < wanted.length; row++) {
      const fitted = plain ? scores[row] : 1 / (1 + Math.exp(rivals[row] - scores[row]));
      errors[row] = wanted[row] - fitted;
      weights[row] = plain ? 1 : Math.max(LEAST_WEIGHT, fitted * (1 - fitted));
    }
    return { errors, weights };
  }

  loss(): number {
    const { y, classes } = this.#problem;
    const [first] = this.outputs;
    const rivals = this.#rivals(first);
    let sum = 0;
    for (let row = 0; row < y.length; row++) {
      const score = first.scores[row];
      if (classes === undefined) sum += (y[row] - score) ** 2 / 2;
      else
        sum +=
          logAddExp(score, rivals[row]) -
          (classes === 2 ? y[row] * score : this.outputs[y[row]].scores[row]);
    }
    return sum / y.length;
  }

  #check(output: Output): void {
    const { x, y, without } = this.#problem;
    const { slopes } = output;
    const { errors } = this.#linearise(output, this.#rivals(output));
    const rows = y.length;
    for (let at = 0; at < slopes.length; at++) slopes[at] = dotAt(errors, x, at * rows) / rows;
    if (without !== undefined) slopes[without] = 0;
  }

  /** One step of reweighted least squares on an output's working set. Returns the passes, as `descend` does. */
  #step(index: number, lasso: number, ridge: number): number {
    const { x, y, classes } = this.#problem;
    const output = this.outputs[index];
    const { working, coefficients, wanted, scores } = output;
    const rows = y.length;
    if (this.#space.length < working.length * rows)
      this.#space = new Float64Array(Math.min(x.length, 2 * working.length * rows));
    const rivals = this.#rivals(output);
    const { errors, weights } = this.#linearise(output, rivals);
    const squares = new LeastSquares(x, working, weights, errors, this.#space);
    const old = new Float64Array(working.length).map((_, at) => coefficients[working[at]]);
    const point = old.slice();
    const passes = descend(squares, point, { lasso: old.map(() => lasso), ridge }, this.#tolerance);

    const step = point.map((value, at) => value - old[at]);
    const offset = squares.offset - dot(step, squares.means);
    const shift = new Float64Array(rows).fill(offset);
    for (let at = 0; at < step.length; at++)
      if (step[at] !== 0) addScaled(shift, x, step[at], working[at] * rows);
    const objective = (share: number): number => {
      let sum = 0;
      for (let row = 0; row < rows; row++) {
        const score = scores[row] + share * shift[row] - rivals[row];
        sum += (logAddExp(score, 0) - wanted[row] * score) / rows;
      }
      for (let at = 0; at < step.length; at++) {
        const value = old[at] + share * step[at];
        sum += lasso * Math.abs(value) + (ridge * value * value) / 2;
      }
      return sum;
    };
    let share = 1;
    // While no score moves by a half, the weights change too little for the step to overshoot.
    if (classes !== undefined && shift.some((distance) => Math.abs(distance) > 0.5)) {
      for (const before = objective(0); share > 1e-6 && objective(share) > before; ) share /= 2;
    }
    addScaled(scores, shift, share);
    this.intercepts[index] += share * offset;
    for (let at = 0; at < step.length; at++) coefficients[working[at]] = old[at] + share * step[at];
    const idle =
      Math.abs(squares.offset * weights.reduce((sum, weight) => sum + weight, 0)) <=
      rows * this.#tolerance;
    return idle ? passes : passes + 1;
  }

  /** Takes in the columns whose last slope is past a bound. Returns whether there were any. */
  #widen({ working, slopes }: Output, bound: number): boolean {
    const members = new Set(working);
    const violators: number[] = [];
    for (let at = 0; at < slopes.length; at++)
      if (Math.abs(slopes[at]) > bound && !members.has(at)) violators.push(at);
    admit(working, violators, (at) => Math.abs(slopes[at]));
    return violators.length > 0;
  }

  /** Whether the cycles since the last joint step have cost about as much as one. */
  #isJointStepDue(cycle: number): boolean {
    if (this.outputs.length === 1) return false;
    let nonzeros = 0;
    for (const { working, coefficients } of this.outputs)
      nonzeros += working.filter((at) => coefficients[at] !== 0).length;
    return nonzeros <= MOST_JOINT && (cycle + 1) % Math.ceil((nonzeros + 1) / 50) === 0;
  }

  fit(penalty: number, previous: number): boolean {
    const { x, y, alpha = 1, classes } = this.#problem;
    const [lasso, ridge] = [penalty * alpha, penalty * (1 - alpha)];
    for (const output of this.outputs) {
      output.working = output.working.filter((at) => output.coefficients[at] !== 0);
      // The strong rule of Tibshirani and others (2012) guesses who will enter. The check below mends its mistakes.
      this.#widen(output, Math.max(lasso / 2, alpha * (2 * penalty - previous)));
    }
    for (let cycle = 0; cycle < MOST_CYCLES; cycle++) {
      const passes = Math.max(...this.outputs.map((_, index) => this.#step(index, lasso, ridge)));
      if (passes === Infinity) return false;
      if (classes !== undefined && passes > 1) {
        if (this.#isJointStepDue(cycle)) {
          const fit = { x, y, classes: this.outputs, intercepts: this.intercepts };
          stepJointly(fit, lasso, ridge, this.#tolerance / 10);
        }
        continue;
      }
      for (const output of this.outputs) this.#check(output);
      if (!this.outputs.map((output) => this.#widen(output, lasso)).includes(true)) return true;
    }
    return false;
  }
}

/** Fits at each penalty in turn, each from the one before. They should fall in small steps. */
export function* elasticNetPath(
  problem: ElasticNetProblem,
  penalties: Iterable<number>,
): Generator<ElasticNetStep, void> {
  const net = new ElasticNet(problem);
  const nullLoss = net.loss();
  let previous: number | undefined;
  for (const penalty of penalties) {
    const converged = net.fit(penalty, previous ?? penalty);
    previous = penalty;
    yield {
      intercepts: net.intercepts,
      coefficients: net.outputs.map(({ coefficients }) => coefficients),
      explained: nullLoss > 0 ? 1 - net.loss() / nullLoss : 1,
      converged,
    };
  }
}
