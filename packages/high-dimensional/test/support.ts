import { createRandom } from "@tracta/core";

export const QUIET = { onWarning() {} };
export const upTo = (length) => Array.from({ length }, (_, at) => at);
export const sum = (values) => Array.from(values).reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
export const inner = (first, second) => sum(first.map((value, at) => value * second[at]));

/** Options that collect warnings, with `told()` to read them. */
export function listen() {
  const lines = [];
  return {
    options: { onWarning: ({ code, message }) => lines.push(`${code}: ${message}`) },
    told: () => lines.join("\n"),
  };
}

/** Features `g0`, `g1`, ... of unequal spreads, of which the first three carry `y`: a class, or else a number. */
export function draw({ rows = 20, columns = 100, classes = 0, seed = 1, signal = 1.5 } = {}) {
  const random = createRandom(seed);
  const x = upTo(rows).map((row) =>
    upTo(columns).map(
      (at) =>
        3 +
        (1 + (at % 4) / 3) *
          (random.normal() + (classes && at < 3 && at % classes === row % classes ? signal : 0)),
    ),
  );
  const y = x.map((own, row) =>
    classes ? row % classes : signal * (own[0] + own[1] - own[2]) + random.normal(),
  );
  return { x, y, data: rowsOf(x, y) };
}

export const rowsOf = (x, y) =>
  x.map((own, row) => ({
    ...Object.fromEntries(own.map((value, at) => [`g${at}`, value])),
    y: y[row],
  }));

/** For each output, the weights of all features. */
export function weightsOf(model, columns) {
  const weights = model.outputs.map(() => new Array(columns).fill(0));
  for (const { name, weights: own } of model.features())
    for (const [output, weight] of own.entries()) weights[output][Number(name.slice(1))] = weight;
  return weights;
}

/** Minus the derivatives of the mean loss: for each output, by each weight and last by the intercept. */
export function slopesOf(model, { x, y, data }) {
  const predictions = model.predict(data);
  return model.outputs.map((label) => {
    const errors = predictions.map(({ predicted, probabilities }, row) =>
      probabilities ? Number(String(y[row]) === label) - probabilities[label] : y[row] - predicted,
    );
    return [
      ...x[0].map((_, at) => mean(errors.map((error, row) => error * x[row][at]))),
      mean(errors),
    ];
  });
}

/** Gauss-Jordan elimination, for a positive definite matrix. */
export function solve(matrix, target) {
  const rows = matrix.map((row, at) => [...row, target[at]]);
  for (const pivot of rows.keys()) {
    const lead = rows[pivot].map((entry) => entry / rows[pivot][pivot]);
    for (const [at, row] of rows.entries())
      rows[at] =
        at === pivot ? lead : row.map((entry, column) => entry - row[pivot] * lead[column]);
  }
  return rows.map((row) => row.at(-1));
}

/** Whole times, so with ties, that shorten with `g0` to `g4`; a quarter are censored. */
export function lifetimes({ rows = 60, columns = 3, seed = 2 } = {}) {
  const random = createRandom(seed);
  return upTo(rows).map(() => {
    const risk = random.normal();
    return {
      ...Object.fromEntries(
        upTo(columns).map((at) => [`g${at}`, random.normal() + (at < 5 ? 1.5 * risk : 0)]),
      ),
      time: Math.ceil(-10 * Math.log(1 - random.uniform()) * Math.exp(-1.5 * risk)),
      died: Number(random.uniform() < 0.75),
    };
  });
}
