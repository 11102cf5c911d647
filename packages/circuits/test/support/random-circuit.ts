import { CircuitBuilder } from "@tracta/circuits";

/** Positive weights, or with `sparse` some zeros among them. */
export function randomWeights(random, count, sparse = false) {
  const weights = Array.from({ length: count }, () => Math.exp(1.5 * random.normal()));
  const kept = random.integer(count);
  return weights.map((weight, at) =>
    sparse && at !== kept && random.uniform() < 0.3 ? 0 : weight,
  );
}

/**
 * A smooth, decomposable DAG over categories, with shared blocks, single nodes and wide blocks,
 * sums of several children, and products of two or of many.
 */
export function randomCircuit(
  random,
  { variables: count = 2 + random.integer(5), sparse = false, states } = {},
) {
  const variables = Array.from({ length: count }, () => ({
    kind: "category",
    states: states ?? 2 + random.integer(4),
  }));
  const builder = new CircuitBuilder(variables);
  const made = new Map();
  const widths = [1, 1, 1, 2, 3, 5, 8, 17, 35];

  function leaves(variable, units) {
    const size = variables[variable].states;
    const each = (make) => Array.from({ length: units }, make);
    if (sparse && random.uniform() < 0.2)
      return builder.indicator(
        variable,
        each(() => random.integer(size)),
      );
    if (size === 2 && random.uniform() < 0.5)
      return builder.bernoulli(
        variable,
        each(() => random.uniform()),
      );
    return builder.categorical(
      variable,
      each(() => randomWeights(random, size, sparse)),
    );
  }

  function product(scope, units, depth) {
    const order = Array.from(random.permutation(scope.length), (at) => scope[at]);
    const cut = 1 + random.integer(scope.length - 1);
    const parts =
      depth > 3 || random.uniform() < 0.25
        ? order.map((v) => [v])
        : [order.slice(0, cut), order.slice(cut)];
    return builder.product(
      parts.map((part) =>
        block(
          part.sort((a, b) => a - b),
          units,
          depth + 1,
        ),
      ),
    );
  }

  function block(scope, units, depth, mayMix = true) {
    const key = `${scope} ${units}`;
    if (made.has(key) && random.uniform() < 0.5) return made.get(key);
    let handle: number;
    if (mayMix && depth < 6 && random.uniform() < (scope.length > 1 ? 0.8 : 0.3)) {
      const sizes = Array.from(
        { length: 1 + random.integer(3) },
        () => widths[random.integer(widths.length)],
      );
      const inputs = sizes.reduce((a, b) => a + b);
      const weights = Array.from({ length: units }, () =>
        randomWeights(random, inputs, sparse),
      ).flat();
      handle = builder.sum(
        sizes.map((size) => block(scope, size, depth + 1, false)),
        weights,
      );
    } else handle = scope.length === 1 ? leaves(scope[0], units) : product(scope, units, depth);
    made.set(key, handle);
    return handle;
  }
  return builder.build(block([...variables.keys()], 1, 0));
}

/** Any of the four kinds of evidence on a category. */
export function randomCell(random, states) {
  const kind = random.integer(6);
  if (kind < 2) return null;
  if (kind < 4) return random.integer(states);
  if (kind === 4) return { oneOf: [random.integer(states), random.integer(states)] };
  return { weights: Array.from({ length: states }, () => random.uniform()) };
}

/** A chain of binary variables, each depending on the one before it. */
export function markovChain(length, stay = 0.9) {
  const builder = new CircuitBuilder(
    Array.from({ length }, () => ({ kind: "category", states: 2 })),
  );
  let below = builder.indicator(length - 1, [0, 1]);
  for (let variable = length - 2; variable >= 0; variable--) {
    const message = builder.sum([below], [stay, 1 - stay, 1 - stay, stay]);
    below = builder.product([builder.indicator(variable, [0, 1]), message]);
  }
  return builder.build(builder.sum([below], [0.3, 0.7]));
}

/**
 * Correlated normals times a label, with weighted rows of which a third of the cells are missing.
 * One row is so far out that float32 cannot hold it, and the first variable has bins.
 */
export function gaussianMixture(random, size, units, count = 150) {
  const bins = { edges: [-1, 0, 3], tailScales: [1, 2], marginal: [0.25, 0.25, 0.25, 0.25] };
  const reals = Array.from({ length: size }, (_, at) => ({ kind: "real", ...(!at && { bins }) }));
  const builder = new CircuitBuilder([...reals, { kind: "category", states: 2 }]);
  const draw = (length) => Array.from({ length }, () => random.normal());
  const normal = () => {
    const shared = draw(size);
    const covariance = shared.map((a, row) => shared.map((b, at) => a * b + Number(row === at)));
    return { mean: draw(size), covariance };
  };
  const normals = builder.gaussian([...reals.keys()], Array.from({ length: units }, normal));
  const label = builder.bernoulli(
    size,
    draw(units).map((logit) => 1 / (1 + Math.exp(logit))),
  );
  const root = builder.sum([builder.product([normals, label])], draw(units).map(Math.exp));
  const columns = reals.map(() =>
    Float64Array.from(draw(count), (value) => (random.integer(3) ? 2 * value : NaN)),
  );
  columns.push(Int8Array.from({ length: count }, () => random.integer(2)));
  const weights = Float64Array.from(draw(count), Math.exp);
  columns[0][5] = 30;
  weights[5] = 1e-13;
  return { circuit: builder.build(root), rows: { rows: count, columns, weights } };
}
