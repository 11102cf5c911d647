/** Invented tables in which common causes hide a known effect. */
import { createRandom, type Random } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import type { Row } from "../tables/frames.js";

export interface Confounded {
  readonly rows: Row[];
  readonly adjust: string[];
  /** Whether the treatment is a flag. Otherwise it is an amount, and the effect is for one unit of it. */
  readonly isFlag: boolean;
  readonly effect: number;
}

const CURVES: readonly ((value: number) => number)[] = [
  (value) => Math.sin(2 * value),
  (value) => 0.6 * (value * value - 1),
  (value) => 1.5 * (Math.abs(value) - 0.8),
  (value) => 1.3 * Math.tanh(2 * value),
  (value) => Math.exp(value / 2) - 1.1,
  (value) => Math.sign(value - 0.3),
];
const REGIONS = { north: -1, south: 0.2, east: 1.2, west: -0.4 };

const weight = (random: Random): number => (random.integer(2) ? 1 : -1) * (0.5 + random.uniform());

/** Every other table has curves, a product of two causes, and at times an effect that differs between rows. */
export function confounded(seed: number, count: number): Confounded {
  const random = createRandom(seed);
  const isLinear = seed % 2 === 0;
  const isFlag = seed % 4 < 2;
  const causes = Array.from({ length: 2 + random.integer(4) }, (_, at) => ({
    name: `z${at}`,
    isUniform: random.integer(3) === 0,
    curve: isLinear ? (value: number): number => value : CURVES[random.integer(CURVES.length)],
    onTreatment: 0.6 * weight(random),
    onOutcome: 1.5 * weight(random),
  }));
  const product = isLinear ? 0 : weight(random);
  const modifier = isLinear || random.integer(2) ? 0 : weight(random) / 2;
  const effect = 2 * weight(random);
  const regions = Object.entries(REGIONS);

  const rows = Array.from({ length: count }, () => {
    const values = causes.map(({ isUniform }) =>
      isUniform ? 3.4 * (random.uniform() - 0.5) : random.normal(),
    );
    const [region, level] = regions[random.integer(regions.length)];
    const shared = product * values[0] * values[1] + level;
    const total = (key: "onTreatment" | "onOutcome"): number =>
      causes.reduce((sum, cause, at) => sum + cause[key] * cause.curve(values[at]), 0);
    const push = total("onTreatment") + 0.4 * shared;
    const treatment = isFlag ? Number(random.uniform() < sigmoid(push)) : push + random.normal();
    const outcome =
      (effect + modifier * values[0]) * treatment + total("onOutcome") + shared + random.normal();
    const cells = causes.map(({ name }, at) => [name, values[at]]);
    return { ...Object.fromEntries(cells), region, treatment, outcome };
  });
  return { rows, adjust: [...causes.map(({ name }) => name), "region"], isFlag, effect };
}
