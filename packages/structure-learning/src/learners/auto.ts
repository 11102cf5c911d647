import { Learner } from "@tracta/circuits";
import { messageOf, type Task, TractaError } from "@tracta/core";
import { Contest, type Leader } from "./selection/contest.js";
import { type Entry, isContestant } from "./selection/contestant.js";
import { conclude } from "./selection/ensemble.js";
import { plainEntry } from "./selection/plain-entry.js";
import { probeFor } from "./selection/probe.js";
import { Study } from "./selection/study.js";

interface NamedEntry extends Entry {
  readonly name: string;
}

/** Runs a candidate's work, and notes its failure instead of throwing it. */
type Attempt = (name: string, work: () => Promise<void>) => Promise<void>;

/** The registered learners that suit the table. Contestants come first, and set the standard. */
async function gatherEntries(study: Study, attempt: Attempt, task: Task): Promise<NamedEntry[]> {
  const { registry } = study.engine;
  const contestants: NamedEntry[] = [];
  const others: NamedEntry[] = [];
  for (const name of registry.candidates(Learner)) {
    await attempt(name, async () => {
      const learner = await registry.get(Learner, name);
      if (isContestant(learner)) {
        const entry = await learner.enter(study, task);
        if (entry) contestants.push({ ...entry, name });
      } else if (!learner.continuous) others.push({ ...plainEntry(study, name, learner), name });
    });
  }
  return [...contestants, ...others].slice(0, study.canChoose ? undefined : 1);
}

async function findLeaders(
  study: Study,
  entries: readonly NamedEntry[],
  attempt: Attempt,
  task: Task,
): Promise<readonly Leader[]> {
  const partOf = (at: number): Task => task.part(at / entries.length, (at + 1) / entries.length);
  const [first, ...rivals] = entries;
  const ensemble = await first?.train(partOf(0));
  if (!ensemble)
    throw new TractaError("unavailable", "No registered learner suits this table. Name one.");
  if (rivals.length === 0) return [{ name: first.name, ensemble, share: 1 }];

  const favoured = entries.find((entry) => entry.favoured !== undefined)?.favoured;
  const contest = new Contest(study, probeFor(study, favoured));
  await contest.challenge(first.name, ensemble);
  for (const [at, { name, train }] of rivals.entries()) {
    await attempt(name, async () => {
      const rival = await train(partOf(at + 1), { probe: contest.probe, loss: contest.loss });
      if (rival) await contest.challenge(name, rival);
    });
  }
  return contest.leaders;
}

function nameWinner(leaders: readonly Leader[]): string {
  if (leaders.length === 1) return leaders[0].name;
  return leaders.map(({ name, share }) => `${Number(share.toPrecision(2))} ${name}`).join(" + ");
}

/** Tries the registry's candidates, and keeps or mixes what held-out rows favour. */
export const auto: Learner = {
  async learn(data, context) {
    const { task } = context;
    const study = await Study.open(data, context);
    const failures: string[] = [];
    const attempt: Attempt = async (name, work) => {
      try {
        await work();
      } catch (error) {
        // This throws if the cause was that the fit has been cancelled.
        await task.pause();
        failures.push(`${name} (${messageOf(error)})`);
      }
    };

    const entries = await gatherEntries(study, attempt, task.part(0, 0.02));
    const leaders = await findLeaders(study, entries, attempt, task.part(0.02, 0.95));
    const learned = await conclude(
      study,
      leaders.map(({ ensemble }) => ensemble),
      leaders.map(({ share }) => share),
      task.part(0.95, 1),
    );
    const winner = nameWinner(leaders);
    // The winner stands first, and no learner's own choice can replace it.
    const choices: Record<string, number | string> = Object.assign({ winner }, learned.choices, {
      winner,
    });
    if (failures.length > 0) choices.passedOver = failures.join(", ");
    return { ...learned, choices };
  },
};
