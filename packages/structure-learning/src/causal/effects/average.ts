/** An effect averaged over drawn graphs, and split into cases where they disagree. */
import type { Task } from "@tracta/core";
import { normalCdf, sumOf } from "@tracta/numerics";
import type { Estimate } from "./adjustment.js";
import type { EffectAnswer, EffectCase, EffectEstimate } from "./api.js";
import { type Story, settlingEdges } from "./stories.js";

export const LEVEL = 0.9;
/** Each rarer story borrows the estimate of the one whose adjusted columns are most like its own. */
const MOST_ESTIMATES = 12;
const LEAST_CASE = 0.1;
/** Two estimates are one case unless they lie so many errors apart. */
const APART = 3;
/** The prior alone can make one direction this much less probable than the other. */
const NEAR_TIE = 0.5;

interface Part extends Story, Pick<Estimate, "effect" | "error"> {}

const sizeOf = (parts: readonly Story[]): number => sumOf(parts.map(({ graphs }) => graphs.length));

/** Of the mixture of the parts' normal distributions, and of an atom at 0 for those without an effect. */
function quantileOf(parts: readonly Part[], level: number): number {
  const shareBelow = ({ effect, error }: Part, value: number): number =>
    error > 0 ? normalCdf((value - effect) / error) : Number(value >= effect);
  const below = (value: number): number =>
    sumOf(parts.map((part) => part.graphs.length * shareBelow(part, value)));
  const wanted = level * sizeOf(parts);
  if (below(-Number.MIN_VALUE) < wanted && below(0) >= wanted) return 0;
  let low = Math.min(...parts.map(({ effect, error }) => effect - 9 * error));
  let high = Math.max(...parts.map(({ effect, error }) => effect + 9 * error));
  for (let step = 0; step < 60; step++) {
    const middle = (low + high) / 2;
    if (below(middle) < wanted) low = middle;
    else high = middle;
  }
  return high;
}

function summarize(parts: readonly Part[]): EffectEstimate {
  return {
    effect: sumOf(parts.map(({ graphs, effect }) => graphs.length * effect)) / sizeOf(parts),
    interval: [quantileOf(parts, (1 - LEVEL) / 2), quantileOf(parts, (1 + LEVEL) / 2)],
    adjustedFor: parts.find(({ error }) => error > 0)?.adjustedFor ?? [],
  };
}

function casesOf(parts: readonly Part[], cause: string): EffectCase[] | undefined {
  const groups: Part[][] = [];
  for (const part of parts) {
    const isLike = ([lead]: readonly Part[]): boolean =>
      lead.first === part.first &&
      Math.abs(lead.effect - part.effect) <= APART * Math.max(lead.error, part.error);
    const group = groups.find(isLike);
    if (group) group.push(part);
    else groups.push([part]);
  }
  const total = sizeOf(parts);
  const likely = groups.filter((group) => sizeOf(group) >= LEAST_CASE * total);
  // Doubt about whether there is any link is no doubt about its direction.
  const linked = likely.filter(([{ first }]) => first !== undefined);
  if (linked.length < 2) return undefined;
  const rankOf = (group: readonly Part[]): number =>
    sizeOf(group) * (group[0].first === cause ? 1 : NEAR_TIE);
  return likely
    .sort((a, b) => rankOf(b) - rankOf(a))
    .map((group) => {
      const { first } = group[0];
      const others = parts.filter((part) => !group.includes(part));
      const graphsOf = (own: readonly Part[]): Story["graphs"] =>
        own.flatMap(({ graphs }) => graphs);
      return {
        ...summarize(group),
        probability: sizeOf(group) / total,
        ...(first !== undefined && { first }),
        require: settlingEdges(graphsOf(group), graphsOf(others)),
      };
    });
}

/** @param estimate - Gives the effect under a story's adjusted columns, unless they are refused. */
export async function averageOver(
  stories: readonly Story[],
  cause: string,
  estimate: (story: Story) => Promise<Estimate | undefined>,
  task: Task,
): Promise<Omit<EffectAnswer, "of" | "on" | "rows">> {
  const estimated: Part[] = [];
  const parts: Part[] = [];
  for (const [at, story] of stories.entries()) {
    const { first, adjustedFor } = story;
    const own =
      first === cause && estimated.length < MOST_ESTIMATES ? await estimate(story) : undefined;
    if (own) estimated.push({ ...story, ...own });
    const unlikeness = (other: Story): number =>
      2 * new Set([...adjustedFor, ...other.adjustedFor]).size - other.adjustedFor.length;
    const [nearest] =
      first === cause ? [...estimated].sort((a, b) => unlikeness(a) - unlikeness(b)) : [];
    const { effect = 0, error = 0 } = own ?? nearest ?? {};
    parts.push({ ...story, effect, error });
    task.report("Estimating the effect", (at + 1) / stories.length);
  }
  const whole = summarize(parts);
  const probabilityOfNone = sizeOf(parts.filter(({ first }) => first !== cause)) / sizeOf(parts);
  const cases = casesOf(parts, cause);
  if (!cases) return { ...whole, probabilityOfNone };
  const [{ effect, adjustedFor }] = cases;
  return { effect, interval: whole.interval, adjustedFor, probabilityOfNone, cases };
}
