import { type Circuit, type Learned, mixCircuits } from "@tracta/circuits";
import type { Task } from "@tracta/core";
import { type Member, type Study, sideBySide } from "./study.js";

/** Circuits of one family, to be mixed with equal weights. Every fold has at least one. */
export interface Ensemble {
  readonly members: readonly Member[];
  readonly choices: NonNullable<Learned["choices"]>;
  /** Gives the finished circuit, where two more steps of EM on each member would not do. */
  finish?(task: Task): Promise<Circuit>;
  /** Adjusts a member once its training is over. */
  polish?(circuit: Circuit): Circuit;
}

/** The mixture of the members that never saw a fold's validation rows. */
export const heldOutMixture = ({ members }: Ensemble, fold: number): Circuit =>
  mixCircuits(members.filter((member) => member.fold === fold).map(({ circuit }) => circuit));

function finishersOf(study: Study, ensemble: Ensemble): ((task: Task) => Promise<Circuit>)[] {
  const { members, finish, polish = (circuit) => circuit } = ensemble;
  if (finish) return [finish];
  return members.map((member) => async (task) => polish(await study.refit(member, task)));
}

/** Trains the members on all rows, and mixes the ensembles by `shares`. */
export async function conclude(
  study: Study,
  ensembles: readonly Ensemble[],
  shares: readonly number[],
  task: Task,
): Promise<Learned> {
  let validationLogLikelihood: number | undefined;
  let heldOut: Learned["heldOut"];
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
      if (fold === 0) heldOut = { circuit: mixture, rows: study.folds[0].validation?.rows ?? 0 };
      const score = await study.score(mixture, fold);
      validationLogLikelihood += score / folds.length;
    }
  }
  const finishers = ensembles.map((ensemble) => finishersOf(study, ensemble));
  const circuits = await sideBySide(
    finishers.flat().map(
      (finish, at, { length }) =>
        () =>
          finish(task.part(at / length, (at + 1) / length)),
    ),
  );
  const weights = finishers.flatMap((own, at) => own.map(() => shares[at] / own.length));
  return {
    circuit: mixCircuits(circuits, weights),
    choices: Object.assign({}, ...ensembles.map(({ choices }) => choices)),
    validationLogLikelihood,
    heldOut,
  };
}
