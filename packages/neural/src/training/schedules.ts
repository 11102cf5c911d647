/** A constant, or a value by the number of steps that have been taken. */
export type Schedule = number | ((step: number) => number);

export const valueAt = (schedule: Schedule, step: number): number =>
  typeof schedule === "function" ? schedule(step) : schedule;

export interface Decay {
  readonly from: number;
  readonly to: number;
  /** When `to` is reached. It holds from then on. */
  readonly steps: number;
  /** Steps in which the value first rises from 0. */
  readonly warmUp?: number;
}

const decay =
  (curve: (decay: Decay, done: number) => number) =>
  (options: Decay) =>
  (step: number): number => {
    const { steps, warmUp = 0 } = options;
    if (step < warmUp) return (options.from * (step + 1)) / warmUp;
    return curve(options, step >= steps ? 1 : (step - warmUp) / (steps - warmUp));
  };

export const linearDecay: (options: Decay) => (step: number) => number = decay(
  ({ from, to }, done) => from + (to - from) * done,
);
export const cosineDecay: (options: Decay) => (step: number) => number = decay(
  ({ from, to }, done) => to + ((from - to) * (1 + Math.cos(Math.PI * done))) / 2,
);
export const exponentialDecay: (options: Decay) => (step: number) => number = decay(
  ({ from, to }, done) => from * (to / from) ** done,
);
