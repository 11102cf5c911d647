/** Policy gradients from rollouts of the actions that an estimator proposes. */
import { invalidData, is, limitExceeded, type Random, readOptions } from "@tracta/core";
import { choicesOf, drawPoints } from "../choices.js";
import type { Choices } from "../contract.js";
import { type Attempt, ChosenEstimator, type Estimator } from "../estimator.js";

export interface Environment<Observation> {
  observe(): Observation;
  step(action: number): { readonly reward: number; readonly done: boolean };
  /** A copy that goes on independently. */
  clone(): Environment<Observation>;
}

export interface PolicyOptions {
  /** The default is 0.99. */
  readonly discount?: number;
  /**
   * The most rollouts in an episode. Steps are then visited in random order and weighed alike, as
   * Yin, Yue and Zhou do, which biases the gradient. Without it the gradient is unbiased.
   */
  readonly rollouts?: number;
  readonly random?: Random;
}

export interface Episode<Observation> {
  /** The plain sum of its rewards. */
  readonly reward: number;
  /** To improve the policy, ascend the sum of each gradient times the logits of its observation. */
  readonly steps: readonly { readonly observation: Observation; readonly gradient: Float64Array }[];
}

const LONGEST_EPISODE = 100_000;
const RULES = {
  discount: is.real(0, 1),
  rollouts: is.whole(1),
} as const;

function advance(
  environment: Environment<unknown>,
  action: number,
  time: number,
): { reward: number; done: boolean } {
  if (time >= LONGEST_EPISODE)
    throw limitExceeded(
      `An episode took ${LONGEST_EPISODE} steps. Have the environment end it sooner.`,
    );
  const outcome = environment.step(action);
  if (Number.isFinite(outcome?.reward)) return outcome;
  throw invalidData(
    `The environment gave the reward ${outcome?.reward} at step ${time}. Return { reward, done } with a finite reward.`,
  );
}

/** Plays one episode on a copy of the environment. It is made for `ars` and `arsm`, and takes any that needs only values. */
export function policyGradient<Observation>(
  estimator: Estimator,
  start: Environment<Observation>,
  policy: (observation: Observation) => ArrayLike<number>,
  options: PolicyOptions = {},
): Episode<Observation> {
  const { discount = 0.99, rollouts } = readOptions("policyGradient", options, RULES, ["random"]);
  const chosen = ChosenEstimator.of(estimator);
  const { random = chosen.random } = options;
  function choicesAt(observation: Observation): Choices {
    const values = policy(observation);
    return choicesOf({ shape: [1, 1, values.length], values });
  }
  function rollOut(environment: Environment<Observation>, first: number): number {
    for (let [time, action, weight, total] = [0, first, 1, 0]; ; time++, weight *= discount) {
      const { reward, done } = advance(environment, action, time);
      total += weight * reward;
      if (done) return total;
      action = drawPoints(choicesAt(environment.observe()), 1, random).indexOf(1);
    }
  }

  const played: {
    observation: Observation;
    before: Environment<Observation>;
    attempt: Attempt;
    actions: number[];
    action: number;
    reward: number;
  }[] = [];
  for (let environment = start.clone(), done = false; !done; ) {
    const before = environment.clone();
    const observation = before.observe();
    const attempt = chosen.attempt(choicesAt(observation), { gradient: false }, { random });
    const { width } = attempt.choices;
    const actions = Array.from(
      attempt.weights,
      (_, point) => attempt.proposal.points.indexOf(1, point * width) % width,
    );
    const action = actions[random.choose(attempt.weights)];
    const outcome = advance(environment, action, played.length);
    played.push({ observation, before, attempt, actions, action, reward: outcome.reward });
    done = outcome.done;
  }
  const returns = new Float64Array(played.length + 1);
  for (let time = played.length - 1; time >= 0; time--)
    returns[time] = played[time].reward + discount * returns[time + 1];

  const steps: Episode<Observation>["steps"][number][] = [];
  let left = rollouts ?? Infinity;
  for (const time of rollouts ? random.permutation(played.length) : played.keys()) {
    const { observation, before, attempt, actions, action } = played[time];
    const distinct = new Set([action, ...actions]);
    left -= distinct.size - 1;
    if (left < 0) break;
    const worth = new Map(
      [...distinct].map((other) => [
        other,
        other === action ? returns[time] : rollOut(before.clone(), other),
      ]),
    );
    const weight = rollouts ? 1 : discount ** time;
    steps.push({
      observation,
      gradient: attempt.finish(
        Float64Array.from(actions, (other) => weight * (worth.get(other) as number)),
      ),
    });
  }
  return { reward: played.reduce((sum, { reward }) => sum + reward, 0), steps };
}
