/** Balancing a pole on a cart (Barto, Sutton and Anderson, 1983), with ARSM's policy gradient. */
import { createRandom } from "@tracta/core";
import { createEstimator, type Environment, policyGradient } from "@tracta/estimators";
import { adam, gradientsOf, perceptron, setUpTensorFlow, Weights } from "@tracta/neural";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";

const [GRAVITY, MASS, POLE_MASS, HALF_LENGTH, FORCE, TICK] = [9.8, 1.1, 0.1, 0.5, 10, 0.02];
const [EDGE, TILT, LONGEST] = [2.4, Math.PI / 15, 200];

class CartPole implements Environment<number[]> {
  /** @param state - The cart's place and speed, and the pole's angle and spin. */
  constructor(
    private state: number[],
    private time = 0,
  ) {}

  observe(): number[] {
    return this.state;
  }

  clone(): CartPole {
    return new CartPole(this.state, this.time);
  }

  step(action: number): { reward: number; done: boolean } {
    const [place, speed, angle, spin] = this.state;
    const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
    const push = ((2 * action - 1) * FORCE + POLE_MASS * HALF_LENGTH * spin ** 2 * sine) / MASS;
    const turn =
      (GRAVITY * sine - cosine * push) / (HALF_LENGTH * (4 / 3 - (POLE_MASS * cosine ** 2) / MASS));
    this.state = [
      place + TICK * speed,
      speed + TICK * (push - (POLE_MASS * HALF_LENGTH * turn * cosine) / MASS),
      angle + TICK * spin,
      spin + TICK * turn,
    ];
    return {
      reward: 1,
      done:
        ++this.time >= LONGEST || Math.abs(this.state[0]) > EDGE || Math.abs(this.state[2]) > TILT,
    };
  }
}

/** The network on plain arrays, as rollouts call it with one state at a time. */
function plainPolicy(weights: Weights): (state: number[]) => number[] {
  const arrays = [...weights.variables.values()].map((variable) => variable.dataSync());
  return (state) => {
    let values = state;
    for (let layer = 0; layer < arrays.length; layer += 2) {
      const [kernel, bias, next] = [arrays[layer], arrays[layer + 1], [] as number[]];
      for (let to = 0; to < bias.length; to++) {
        let sum = bias[to];
        for (let from = 0; from < values.length; from++)
          sum += values[from] * kernel[from * bias.length + to];
        next.push(layer + 2 < arrays.length ? Math.max(0, sum) : sum);
      }
      values = next;
    }
    return values;
  };
}

/** The episodes until the last 100 average 195 steps, if that is within 400. */
async function episodesToSolve(seed: number): Promise<number> {
  const { tf } = await setUpTensorFlow({ backend: "wasm" });
  const [weights, optimizer, random] = [
    new Weights({ seed }),
    adam({ rate: 0.01 }),
    createRandom(seed),
  ];
  const network = perceptron(weights, "policy", [4, 10, 10, 2]);
  const estimator = await createEstimator("arsm");
  const rewards: number[] = [];
  while (rewards.length < 400) {
    const start = new CartPole(Array.from({ length: 4 }, () => 0.1 * random.uniform() - 0.05));
    const { reward, steps } = policyGradient(estimator, start, plainPolicy(weights), {
      rollouts: 16,
      random,
    });
    rewards.push(reward);
    if (rewards.slice(-100).reduce((a, b) => a + b) >= 19_500) return rewards.length;
    tf.tidy(() => {
      const [states, pulls] = [
        steps.map(({ observation }) => observation),
        steps.map(({ gradient }) => [...gradient]),
      ];
      optimizer.step(
        weights,
        gradientsOf(weights, () => tf.neg(tf.sum(tf.mul(network(tf.tensor(states)), pulls))))
          .gradients,
      );
    });
  }
  return Infinity;
}

export const cartPoleParts: Parts = {
  async cartPole(marks) {
    const [start, actions] = [
      [0.01, -0.02, 0.03, 0.04],
      [1, 0, 1, 1, 0, 0, 1, 0, 1, 1],
    ];
    const own = new CartPole(start);
    for (const action of actions) own.step(action);
    const { state } = await runPeer<{ state: number[] }>("cart_pole.py", {
      requirements: ["gymnasium", "numpy"],
      input: { start, actions },
    });
    marks.atMost(
      "Largest gap to Gymnasium's state",
      Math.max(...own.observe().map((value, at) => Math.abs(value - state[at]))),
      1e-6,
      { digits: 2 },
    );
    const episodes: number[] = [];
    for (let seed = 1; seed <= 10; seed++) episodes.push(await episodesToSolve(seed));
    marks.inform("Episodes", episodes.sort((a, b) => a - b).join(" "));
    marks.atLeast(
      "Seeds of 10 that solve it in 400 episodes",
      episodes.filter(Number.isFinite).length,
      8,
    );
  },
};
