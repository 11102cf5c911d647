export interface Budget {
  readonly steps: number;
  readonly milliseconds: number;
}

const WARM_UP_STEPS = 20;
const CHECKS = 12;

/** A rate that falls to nothing as the steps or the time run out, and limits for `train` to match. */
export function scheduleFor(
  { steps, milliseconds }: Budget,
  peak: number,
): { rate: (step: number) => number; steps?: number; minutes?: number } {
  const start = performance.now();
  return {
    rate(step) {
      const done = Math.max(
        step / steps,
        milliseconds > 0 ? (performance.now() - start) / milliseconds : 0,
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
