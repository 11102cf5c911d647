import { type Circuit, type Learned, mixCircuits } from "@tracta/circuits";
import type { Task } from "@tracta/core";
import { type Member, type Study, sideBySide } from "./study.js";

/** Circuits of one family, to be mixed with equal weights. Every fold has at least one. */
export interface Ensemble {
  readonly members: readonly Member[];
  readonly choices: NonNullable<Learned["choices"]>;
}

/** The mixture of the members that never saw a fold's validation rows. */
export const heldOutMixture = ({ members }: Ensemble, fold: number): Circuit =>
  mixCircuits(members.filter((member) => member.fold === fold).map(({ circuit }) => circuit));

/** Trains the members on all rows, and mixes the ensembles by `shares`. */
export async function conclude(
  study: Study,
  ensembles: readonly Ensemble[],
  shares: readonly number[],
  task: Task,
): Promise<Learned> {
  let validationLogLikelihood: number | undefined;
  const members = ensembles.flatMap((ensemble) => ensemble.members);
  if (study.canChoose) {
    const folds = [...study.folds.keys()].filter((fold) =>
      ensembles.every((ensemble) => ensemble.members.some((member) => member.fold === fold)),
    );
    validationLogLikelihood = 0;
    for (const fold of folds) {
      const mixture = mixCircuits(
        ensembles.map((ensemble) => heldOutMixture(ensemble, fold)),
        shares,
      );
      const score = await study.score(mixture, fold);
      validationLogLikelihood += score / folds.length;
    }
  }
  const circuits = await sideBySide(
    members.map(
      (member, at) => () =>
        study.refit(member, task.part(at / members.length, (at + 1) / members.length)),
    ),
  );
  const weights = ensembles.flatMap((ensemble, at) =>
    ensemble.members.map(() => shares[at] / ensemble.members.length),
  );
  return {
    circuit: mixCircuits(circuits, weights),
    choices: Object.assign({}, ...ensembles.map(({ choices }) => choices)),
    validationLogLikelihood,
  };
}
