/** Enters any learner in a contest, through nothing but its `learn`. */
import type { Circuit, Engine, Evidence, Learned, Learner, LearningData } from "@tracta/circuits";
import { quote, readSettings, type Task } from "@tracta/core";
import type { Entry } from "./contestant.js";
import { type Ensemble, heldOutMixture } from "./ensemble.js";
import type { Member, Study } from "./study.js";

/** An engine on which a learner that builds on `auto` is not asked to compete with itself. */
function withoutCandidate(engine: Engine, name: string): Engine {
  const { registry } = engine;
  const candidates: typeof registry.candidates = (point) =>
    registry.candidates(point).filter((other) => other !== name);
  return { ...engine, registry: { ...registry, candidates } };
}

function checkShape(circuit: Circuit | undefined, { variables, leaves }: LearningData): void {
  if (!circuit || JSON.stringify(circuit.variables) !== JSON.stringify(variables))
    throw new Error("It gave no circuit over the variables of the table.");
  for (const block of circuit.blocks) {
    if (block.kind !== "input") continue;
    for (const variable of block.variables) {
      const wanted = leaves?.[variable] ?? block.family;
      if (block.family !== wanted) throw new Error(`It did not use the leaf ${quote(wanted)}.`);
    }
  }
}

export function plainEntry(study: Study, name: string, learner: Learner): Entry {
  async function learn(data: LearningData, task: Task): Promise<Learned> {
    const learned = await learner.learn(data, {
      engine: withoutCandidate(study.engine, name),
      settings: readSettings(`the learner ${quote(name)}`, learner.settings ?? {}, {}),
      effort: study.effort,
      random: study.random.fork(),
      task,
    });
    checkShape(learned?.circuit, data);
    return learned;
  }

  async function learnFold(rows: Evidence, fold: number, task: Task): Promise<Learned> {
    // The learner must not see the rows that judge it, even to make its choices.
    const learned = await learn({ ...study.data, rows, validation: undefined }, task);
    if (Number.isFinite(await study.score(learned.circuit, fold))) return learned;
    throw new Error("It gave a held-out row probability zero.");
  }

  return {
    async train(task) {
      const { folds } = study;
      const members: Member[] = [];
      let choices: Ensemble["choices"] = {};
      for (const [fold, { train }] of folds.entries()) {
        const part = task.part(fold / folds.length, (fold + 1) / folds.length);
        const learned = await learnFold(train, fold, part);
        members.push({ circuit: learned.circuit, fold, epochs: 0, smoothing: 0 });
        choices = learned.choices ?? {};
      }

      // EM may not suit its circuit, so the learner itself takes in the held-out rows.
      async function finish(part: Task): Promise<Circuit> {
        const judged = heldOutMixture({ members, choices }, 0);
        if (folds[0].train === study.data.rows) return judged;
        try {
          const { circuit } = await learn(study.data, part);
          return Number.isFinite(await study.score(circuit, 0)) ? circuit : judged;
        } catch {
          await part.pause();
          return judged;
        }
      }
      return { members, choices, finish };
    },
  };
}
