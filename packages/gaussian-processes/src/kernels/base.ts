import type { BaseKernel } from "./contract.js";

/** Below e^-60 nothing can matter, and exponentials are most of the cost. */
const decay = (exponent: number): number => (exponent > 60 ? 0 : Math.exp(-exponent));

const squaredExponential: BaseKernel = {
  parameters: [{ name: "length", role: "length" }],
  stationary: true,
  bind: ([length], points) => ({
    row(x, out) {
      const scale = 0.5 / length ** 2;
      for (let at = 0; at < out.length; at++)
        out[at] = decay(scale * (x - points[at]) * (x - points[at]));
    },
    addSlopes(x, values, weights, gradient) {
      let sum = 0;
      for (let at = 0; at < values.length; at++)
        sum += weights[at] * values[at] * (x - points[at]) * (x - points[at]);
      gradient[0] += sum / length ** 3;
    },
  }),
};

const linear: BaseKernel = {
  parameters: [{ name: "offset", role: "place" }],
  stationary: false,
  bind: ([offset], points) => ({
    row(x, out) {
      for (let at = 0; at < out.length; at++) out[at] = (x - offset) * (points[at] - offset);
    },
    addSlopes(x, values, weights, gradient) {
      let sum = 0;
      for (let at = 0; at < values.length; at++) sum += weights[at] * (2 * offset - x - points[at]);
      gradient[0] += sum;
    },
  }),
};

const periodic: BaseKernel = {
  parameters: [
    { name: "period", role: "period" },
    { name: "length", role: "shape" },
  ],
  stationary: true,
  bind([period, length], points) {
    // The sine of a difference comes from those of its terms, so no pair needs one of its own.
    const [turn, scale] = [Math.PI / period, 2 / length ** 2];
    const [sines, cosines] = [
      points.map((x) => Math.sin(turn * x)),
      points.map((x) => Math.cos(turn * x)),
    ];
    return {
      row(x, out) {
        const [sine, cosine] = [Math.sin(turn * x), Math.cos(turn * x)];
        for (let at = 0; at < out.length; at++) {
          const apart = sine * cosines[at] - cosine * sines[at];
          out[at] = decay(scale * apart * apart);
        }
      },
      addSlopes(x, values, weights, gradient) {
        const [sine, cosine] = [Math.sin(turn * x), Math.cos(turn * x)];
        let byPeriod = 0;
        let byLength = 0;
        for (let at = 0; at < values.length; at++) {
          const apart = sine * cosines[at] - cosine * sines[at];
          const weighted = weights[at] * values[at] * apart;
          byPeriod += weighted * (cosine * cosines[at] + sine * sines[at]) * (x - points[at]);
          byLength += weighted * apart;
        }
        gradient[0] += (2 * scale * turn * byPeriod) / period;
        gradient[1] += (2 * scale * byLength) / length;
      },
    };
  },
};

export const BASE_KERNELS = { SE: squaredExponential, LIN: linear, PER: periodic };
