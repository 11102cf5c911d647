import type { Learned, LearningContext, LearningData } from "@tracta/circuits";
import { is } from "@tracta/core";
import { conclude } from "./ensemble.js";
import { type Family, type Fixed, search } from "./search.js";
import { Study } from "./study.js";

export const TRAINING_RULES = {
  epochs: is.whole(1, 100_000, "Exactly this many passes over the rows, with no early stop."),
  smoothing: is.real(0, 1e6, "The weight of each unit's prior, in rows."),
} as const;

export const sizeRule = (description: string) =>
  ({ type: "integer", min: 1, max: 4096, description }) as const;

/** Chooses whatever the user has left open, trains, and mixes the members. */
export async function learnFamily(
  data: LearningData,
  context: LearningContext,
  fixed: Fixed,
  familyOf: (study: Study) => Family,
): Promise<Learned> {
  const study = await Study.open(
    data,
    context,
    fixed.size === undefined || fixed.epochs === undefined,
  );
  const count = fixed.count ?? (fixed.size === undefined ? undefined : 1);
  const ensemble = await search(
    study,
    familyOf(study),
    { ...fixed, count },
    context.task.part(0, 0.95),
  );
  return conclude(study, [ensemble], [1], context.task.part(0.95, 1));
}
