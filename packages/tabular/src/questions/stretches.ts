import type { NumberDistribution, NumberVariable } from "@tracta/circuits";

const LEVELS = [
  1e-4,
  0.003,
  ...Array.from({ length: 19 }, (_, at) => (at + 1) / 20),
  0.997,
  0.9999,
];

/** Ascending points between which a number's density changes little. */
export function cutPoints(variable: NumberVariable, distribution: NumberDistribution): number[] {
  const shift = variable.kind === "integer" ? 0.5 : 0;
  if (!variable.bins) return [...new Set(LEVELS.map((level) => distribution.quantile(level)))];
  // A Gaussian leaf may be far narrower than a bin.
  const sd = Math.sqrt(distribution.variance);
  const near = [-4, -3, -2, -1, 0, 1, 2, 3, 4].map((times) => distribution.mean + times * sd);
  const points = [
    ...variable.bins.edges.map((edge) => edge - shift),
    ...(shift ? near.map(Math.round) : near),
  ];
  return [...new Set(points)].sort((a, b) => a - b);
}

/** The point of highest density: the middle of the densest stretch, and then uphill. */
export function modeOf(variable: NumberVariable, distribution: NumberDistribution): number {
  const discrete = variable.kind === "integer";
  const cuts = cutPoints(variable, distribution);
  let [best, height, reach] = [cuts[0], distribution.density(cuts[0]), 0];
  const tryPoint = (point: number): boolean => {
    const density = distribution.density(point);
    if (!(density > height * (1 + 1e-12))) return false;
    [best, height] = [point, density];
    return true;
  };
  for (let at = 1; at < cuts.length; at++) {
    const middle = (cuts[at - 1] + cuts[at]) / 2;
    if (tryPoint(discrete ? Math.ceil(middle) : middle)) reach = cuts[at] - cuts[at - 1];
  }
  for (let round = 0; round < 12 && reach >= (discrete ? 1 : 1e-300); round++, reach /= 2) {
    const step = discrete ? Math.ceil(reach / 2) : reach / 2;
    if (!tryPoint(best + step)) tryPoint(best - step);
  }
  return best;
}
