export interface Budget {
  readonly steps: number;
  /** The time that is left, and that which an earlier run has spent. */
  readonly milliseconds: number;
  readonly spent?: number;
}

const WARM_UP_STEPS = 20;
const CHECKS = 12;

/** A rate that falls to nothing as the steps or the time run out, and limits for `train` to match. */
export function scheduleFor(
  { steps, milliseconds, spent = 0 }: Budget,
  peak: number,
): { rate: (step: number) => number; steps?: number; minutes?: number } {
  const start = performance.now();
  return {
    rate(step) {
      const done = Math.max(
        step / steps,
        milliseconds > 0 ? (spent + performance.now() - start) / (spent + milliseconds) : 0,
      );
      return peak * Math.min((step + 1) / WARM_UP_STEPS, 1, Math.max(0.02, 1.5 * (1 - done)));
    },
    steps: steps < Infinity ? steps : undefined,
    minutes: milliseconds < Infinity ? Math.max(1, milliseconds) / 60_000 : undefined,
  };
}

/** The steps between validations, if a step is guessed to take this long. */
export const checkInterval = ({ steps, milliseconds }: Budget, stepMilliseconds: number): number =>
  Math.max(50, Math.round(Math.min(steps, milliseconds / stepMilliseconds) / CHECKS));
