import { createRandom } from "@tracta/core";
import { gradientsOf, tensorFlow } from "@tracta/neural";
import { expect } from "vitest";

export const mean = (values) => Array.from(values).reduce((a, b) => a + b, 0) / values.length;
export const covariance = (a, b) => {
  const [x, y] = [mean(a), mean(b)];
  return mean(Array.from(a, (value, at) => (value - x) * (b[at] - y)));
};
export const list = (count, make) => Array.from({ length: count }, (_, at) => make(at));
export const flat = (tensor) => Array.from(tensor.dataSync());

export function near(found, expected, tolerance) {
  const [own, due] = [found, expected].map((each) =>
    each?.dataSync ? flat(each) : ArrayBuffer.isView(each) ? Array.from(each) : [each].flat(9),
  );
  expect(own.length).toBe(due.length);
  const gap = own.reduce((most, value, at) => Math.max(most, Math.abs(value - due[at])), 0);
  expect(gap, `${own.slice(0, 6)} against ${due.slice(0, 6)}`).toBeLessThanOrEqual(tolerance);
}

export function set(weights, name, values) {
  const variable = weights.variables.get(name);
  variable.assign(tensorFlow().tensor([values].flat(9), variable.shape));
}

/** Moves every trainable variable away from its start, where many maps are near the identity. */
export function shake(weights, size) {
  const tf = tensorFlow();
  for (const variable of weights.variables.values())
    if (variable.trainable)
      variable.assign(tf.add(variable, tf.mul(weights.noise.normal(variable.shape), size)));
}

/** The largest gap between a gradient and central differences along it, over the variables, as a share of the largest slope. */
export function gradientGap(weights, loss, step = 2e-3) {
  const tf = tensorFlow();
  const { gradients } = gradientsOf(weights, loss);
  let [gap, largest] = [0, 0];
  for (const [name, variable] of weights.variables) {
    if (!variable.trainable) continue;
    const [start, gradient] = [tf.add(variable, 0), gradients[name] ?? tf.zerosLike(variable)];
    const direction = tf.div(weights.noise.normal(variable.shape), Math.sqrt(variable.size));
    const at = (by) => {
      variable.assign(tf.add(start, tf.mul(direction, by)));
      return tf.tidy(loss).dataSync()[0];
    };
    const expected = (at(step) - at(-step)) / (2 * step);
    variable.assign(start);
    gap = Math.max(gap, Math.abs(flat(tf.sum(tf.mul(gradient, direction)))[0] - expected));
    largest = Math.max(largest, Math.abs(expected));
  }
  return gap / largest;
}

/** Two kinds of animal, with sizes far from 1. */
export function animals(count = 200, seed = 1) {
  const random = createRandom(seed);
  return list(count, (at) => {
    const size = (at % 2 ? 1 : -1) + 0.4 * random.normal();
    return {
      kind: at % 2 ? "big" : "small",
      length: 40 + 5 * size + 0.3 * random.normal(),
      mass: 4000 + 700 * size + 40 * random.normal(),
      wing: 200 + 10 * size + random.normal(),
    };
  });
}

/** Each shop has its own line from price to sales. */
export function shops(count = 40, rows = 16, seed = 1) {
  const random = createRandom(seed);
  return list(count, (shop) => {
    const level = 500 + 100 * random.normal();
    return list(rows, () => {
      const price = 10 + 10 * random.uniform();
      return { shop: `shop ${shop}`, price, sales: level - 8 * price + 3 * random.normal() };
    });
  }).flat();
}
