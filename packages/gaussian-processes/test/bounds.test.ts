import { createRandom, createTask } from "@tracta/core";
import { cholesky, dot, solveLower, solveLowerTransposed } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { expect, test } from "vitest";
import { BASE_KERNELS as library } from "../src/kernels/base.js";
import { Block, Kernel } from "../src/kernels/covariance.js";
import { canonical, countParameters, shapeOf } from "../src/kernels/expression.js";
import { exactPosterior } from "../src/regression/exact.js";
import { objectiveAround } from "../src/regression/optimize.js";
import { addToDiagonal } from "../src/regression/problem.js";
import { sparsePosterior } from "../src/regression/sparse.js";
import { precondition, upperBound } from "../src/regression/upper-bound.js";
import { near } from "./support.js";

const [dense, task] = [await loadDense(), createTask()];
const leaf = (name, column = 0) => ({
  name,
  column,
  variance: 1,
  values: library[name].parameters.map(() => 1),
});
const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];

function randomCase(seed, count = 30) {
  const random = createRandom(seed);
  const positive = () => Math.exp(random.normal() / 3);
  function grow(depth) {
    if (depth > 0)
      return {
        operator: "+*"[random.integer(2)],
        operands: [grow(depth - 1), grow(random.integer(depth))],
      };
    const base = leaf(["SE", "LIN", "PER"][random.integer(3)], random.integer(2));
    return { ...base, variance: positive(), values: base.values.map(positive) };
  }
  const column = () => Float64Array.from({ length: count }, () => random.normal());
  const [expression, points] = [grow(1 + (seed % 3)), [column().sort(), column()]];
  const some = (size) => points.map((values) => values.filter((_, at) => (7 * at) % count < size));
  return {
    expression,
    kernel: new Kernel(expression, library),
    noise: 0.2 * positive(),
    exact: { points, targets: column() },
    some,
  };
}

test("a small case has its known bounds", async () => {
  const problem = {
    points: [Float64Array.of(0, 1, 2, 3)],
    targets: Float64Array.of(1, -1, 0.5, 2),
    inducing: [Float64Array.of(0, 2)],
  };
  const kernel = new Kernel(leaf("SE"), library);
  const sparse = sparsePosterior(dense, problem, kernel, 0.1);
  const { upper } = await upperBound(dense, problem, kernel, 0.1, sparse, task, {
    preconditioner: "none",
  });
  // The cheap bound adds the lost trace to the noise of the quadratic term.
  const loose = sparsePosterior(dense, problem, kernel, 0.1 + sparse.lost);
  const cheap = loose.value - loose.volume + loose.lost / (2 * (0.1 + sparse.lost)) + sparse.volume;
  near(
    [sparse.lost, sparse.value, exactPosterior(dense, problem, kernel, 0.1).value, upper, cheap],
    [0.978935, -33.78213, -7.778332, -6.334754, -4.443814],
    1e-5,
  );
});

test.for(SEEDS)(
  "the bounds hold at every iteration, and close with all points inducing (%d)",
  async (seed) => {
    const { kernel, noise, exact, some } = randomCase(seed);
    const { value } = exactPosterior(dense, exact, kernel, noise);
    const lowers = [3, 4, 9, 20, 30].map(
      (size) => sparsePosterior(dense, { ...exact, inducing: some(size) }, kernel, noise).value,
    );
    for (const [at, lower] of lowers.entries())
      expect(lower).toBeLessThan((lowers[at + 1] ?? value) + 1e-4);
    const bound = async (size, options) => {
      const problem = { ...exact, inducing: some(size) };
      return (
        await upperBound(
          dense,
          problem,
          kernel,
          noise,
          sparsePosterior(dense, problem, kernel, noise),
          task,
          options,
        )
      ).upper;
    };
    near([lowers[4], await bound(30)], [value, value], 2e-3);
    for (const preconditioner of ["none", "nystrom", "fic", "pic"]) {
      const uppers = await Promise.all(
        [0, 1, 2, 3, 5, 8, 40].map((iterations) => bound(4, { preconditioner, iterations })),
      );
      for (const [at, upper] of uppers.entries())
        expect(upper).toBeGreaterThan((uppers[at + 1] ?? value) - 1e-9);
    }
    expect(await bound(4, { mostStored: 0 })).toBe(await bound(4));
  },
);

test.for(SEEDS)("gradients match central differences (%d)", (seed) => {
  const { expression, noise, exact, some } = randomCase(seed);
  for (const inducing of [undefined, some(5)]) {
    const priors = ["none", "weak", "published"][seed % 3];
    const { size, evaluate } = objectiveAround(
      { dense, library, priors, task, problem: { ...exact, inducing } },
      { expression, noise },
    );
    expect(size).toBe(countParameters(expression));
    const [origin, gradient] = [new Float64Array(size), new Float64Array(size)];
    evaluate(origin, gradient);
    const differences = origin.map(
      (_, at) => (evaluate(origin.with(at, -1e-4))[1] - evaluate(origin.with(at, 1e-4))[1]) / 2e-4,
    );
    near(gradient, differences, 1e-4 * Math.max(1, ...differences.map(Math.abs)));
  }
});

test("tiles of rows give the gradient too", () => {
  const { expression, noise, exact, some } = randomCase(3, 9001);
  const { size, evaluate } = objectiveAround(
    { dense, library, priors: "none", task, problem: { ...exact, inducing: some(120) } },
    { expression, noise },
  );
  const [direction, gradient] = [new Float64Array(size).fill(1e-4), new Float64Array(size)];
  evaluate(new Float64Array(size), gradient);
  expect(
    (evaluate(direction.map((step) => -step))[1] - evaluate(direction)[1]) /
      2 /
      dot(direction, gradient),
  ).toBeCloseTo(1, 3);
});

test.for(["nystrom", "fic", "pic"])("the preconditioner %s matches a dense solve", (kind) => {
  const { kernel, noise, exact, some } = randomCase(2);
  const problem = { ...exact, inducing: some(7) };
  const sparse = sparsePosterior(dense, problem, kernel, noise);
  const projected = sparse.project(exact.points);
  const full = new Block(kernel, exact.points, exact.points).matrix();
  const kept = (row, column) =>
    kind === "pic"
      ? Math.floor(row / 7) === Math.floor(column / 7)
      : kind === "fic" && row === column;
  const matrix = dense
    .multiply(projected, projected, { rows: 30, columns: 30, transposeA: true })
    .map((entry, at) => (kept(Math.floor(at / 30), at % 30) ? full[at] : entry));
  const solved = exact.targets.slice();
  cholesky(addToDiagonal(matrix, 30, noise), 30);
  solveLower(matrix, 30, solved);
  solveLowerTransposed(matrix, 30, solved);
  near(precondition(dense, problem, kernel, noise, sparse, kind)(exact.targets), solved, 1e-8);
});

test("the canonical form is the same kernel, with one variance in a product", () => {
  for (let seed = 0; seed < 60; seed++) {
    const {
      expression,
      exact: { points },
    } = randomCase(seed, 6);
    const [own, plain] = [canonical(expression), expression].map((each) =>
      new Block(new Kernel(each, library), points, points).matrix(),
    );
    near(own, plain, 1e-10);
  }
  const product = (...operands) => canonical({ operator: "*", operands });
  expect(shapeOf(product(leaf("SE"), product(leaf("PER"), leaf("SE"))))).toBe(
    shapeOf(product(leaf("SE"), leaf("PER"))),
  );
  expect(countParameters(product(leaf("SE"), leaf("PER")))).toBe(5);
});
