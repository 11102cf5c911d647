/** The two passes of Ren, Karimi, Li and Li, "Variational Flow Graphical Model", 2022. Masks are weights, so rows may differ in what they have. */
import type { Tensor } from "@tensorflow/tfjs";
import { tensorFlow } from "@tracta/neural";
import { beside } from "../data/tensors.js";
import type { Flow } from "./couplings.js";
import type { Link, PlannedNode } from "./graph.js";

export interface Upward {
  /** By node. */
  readonly states: readonly Tensor[];
  /** By node, 1 for each row in which it has evidence. */
  readonly active: readonly Float32Array[];
  readonly messages: ReadonlyMap<Link, Tensor>;
}

export interface Downward {
  readonly states: readonly Tensor[];
  /** By node, what each of its parents makes of it. */
  readonly guesses: readonly Tensor[][];
}

const column = (values: Float32Array): Tensor => tensorFlow().tensor(values, [values.length, 1]);

export class Passes {
  /** The nodes without a parent. */
  readonly roots: readonly number[];
  readonly rootWidth: number;

  /** @param flows - By node and bundle. One that is absent is the identity. */
  constructor(
    readonly plan: readonly PlannedNode[],
    readonly flows: readonly (readonly (Flow | undefined)[])[],
  ) {
    this.roots = [...plan.keys()].filter((node) => plan[node].parents === 0);
    this.rootWidth = this.roots.reduce((sum, root) => sum + plan[root].width, 0);
  }

  #cross(node: number, bundle: number, way: keyof Flow, parts: Tensor[]): Tensor[] {
    const [tf, flow] = [tensorFlow(), this.flows[node][bundle]];
    if (!flow) return parts;
    const moved = flow[way](
      tf.reshape(parts.length > 1 ? tf.concat(parts) : parts[0], [parts.length, ...parts[0].shape]),
    );
    const flat = tf.reshape(moved, [-1, parts[0].shape[1] as number]);
    return parts.length > 1 ? tf.split(flat, parts.length) : [flat];
  }

  /** The roots' shares of a tensor that holds them side by side. */
  byRoot(joined: Tensor): Tensor[] {
    return this.roots.length > 1
      ? tensorFlow().split(
          joined,
          this.roots.map((root) => this.plan[root].width),
          1,
        )
      : [joined];
  }

  /** A coordinate that no active child covers is 0, and in a root its `location`. */
  up(sections: readonly Tensor[], observed: readonly Float32Array[], location?: Tensor): Upward {
    const [tf, [rows]] = [tensorFlow(), sections[0].shape];
    const [states, active, messages] = [[...sections], [...observed], new Map<Link, Tensor>()];
    const locations = location && this.byRoot(location);
    for (let node = sections.length; node < this.plan.length; node++) {
      const { width, bundles, join } = this.plan[node];
      const [counts, any, parts] = [
        new Float32Array(rows * width),
        new Float32Array(rows),
        [] as Tensor[],
      ];
      for (const [index, bundle] of bundles.entries()) {
        const sent = this.#cross(
          node,
          index,
          "forward",
          bundle.links.map(({ child }) => states[child]),
        );
        for (const [place, link] of bundle.links.entries()) {
          const { child, at } = link;
          messages.set(link, sent[place]);
          const masked = tf.mul(sent[place], column(active[child]));
          parts.push(
            bundle.width === width
              ? masked
              : tf.pad(masked, [
                  [0, 0],
                  [at, width - at - bundle.width],
                ]),
          );
          for (let row = 0; row < rows; row++) {
            if (active[child][row] === 0) continue;
            any[row] = 1;
            for (let cell = row * width + at, end = cell + bundle.width; cell < end; cell++)
              counts[cell]++;
          }
        }
      }
      const joined = tf.mul(
        tf.addN(parts),
        tf.tensor(
          counts.map((count) => (join === "sum" ? 1 : count && 1 / count)),
          [rows, width],
        ),
      );
      const own = locations?.[this.roots.indexOf(node)];
      states.push(
        own
          ? tf.add(
              joined,
              tf.mul(
                own,
                tf.tensor(
                  counts.map((count) => Number(count === 0)),
                  [rows, width],
                ),
              ),
            )
          : joined,
      );
      active.push(any);
    }
    return { states, active, messages };
  }

  /** A parent without evidence is left out of a node's mean, unless no parent has any. */
  down(rootStates: readonly Tensor[], rootsActive?: readonly Float32Array[]): Downward {
    const [tf, { plan }, [rows]] = [tensorFlow(), this, rootStates[0].shape];
    const states = new Array<Tensor>(plan.length);
    const guesses = plan.map((): Tensor[] => []);
    const sources = plan.map((): Float32Array[] => []);
    for (let node = plan.length - 1; node >= 0; node--) {
      const [root, from] = [this.roots.indexOf(node), sources[node]];
      const counts = new Float32Array(rows).map((_, row) =>
        from.reduce((sum, each) => sum + each[row], 0),
      );
      const informed =
        root >= 0
          ? (rootsActive?.[root] ?? counts.fill(1))
          : counts.map((count) => Math.min(1, count));
      const share = (own: Float32Array): Tensor =>
        column(own.map((has, row) => (counts[row] ? has / counts[row] : 1 / from.length)));
      states[node] =
        root >= 0
          ? rootStates[root]
          : from.length === 1
            ? guesses[node][0]
            : tf.addN(guesses[node].map((guess, at) => tf.mul(guess, share(from[at]))));
      for (const [index, { links, width }] of plan[node].bundles.entries()) {
        const parts = links.map(({ at }) =>
          width === plan[node].width
            ? states[node]
            : tf.slice(states[node], [0, at], [rows, width]),
        );
        for (const [place, guess] of this.#cross(node, index, "inverse", parts).entries()) {
          guesses[links[place].child].push(guess);
          sources[links[place].child].push(informed);
        }
      }
    }
    return { states, guesses };
  }

  both(
    sections: readonly Tensor[],
    observed: readonly Float32Array[],
    location?: Tensor,
  ): [Upward, Downward] {
    const upward = this.up(sections, observed, location);
    const ofRoots = <Item>(items: readonly Item[]): Item[] => this.roots.map((root) => items[root]);
    return [upward, this.down(ofRoots(upward.states), ofRoots(upward.active))];
  }

  /** By node, each row's L1 distances: of its messages from its own state, and of its upward state from its parents' guesses. */
  disagreements(upward: Upward, downward: Downward): (Tensor | undefined)[] {
    const tf = tensorFlow();
    const distance = (a: Tensor, b: Tensor, weights: Float32Array): Tensor =>
      tf.mul(tf.sum(tf.abs(tf.sub(a, b)), 1), tf.tensor(weights));
    return this.plan.map(({ level, join, bundles, width: own }, node) => {
      const state = downward.states[node];
      const ofMessages = (join === "mean" ? bundles : []).flatMap(({ links, width }) =>
        links.map((link) =>
          distance(
            upward.messages.get(link) as Tensor,
            width === own ? state : tf.slice(state, [0, link.at], [-1, width]),
            upward.active[link.child],
          ),
        ),
      );
      const guesses = level > 0 ? downward.guesses[node] : [];
      const ofState = guesses.map((guess) =>
        distance(
          upward.states[node],
          guess,
          upward.active[node].map((has) => has / guesses.length),
        ),
      );
      return ofMessages.length + ofState.length > 0
        ? tf.addN([...ofMessages, ...ofState])
        : undefined;
    });
  }

  rootStates({ states }: Upward): Tensor {
    return beside(...this.roots.map((root) => states[root]));
  }

  /** The consistency terms and the roots' prior, for each row. A root without evidence sits at its location, and costs nothing. */
  penalty(upward: Upward, downward: Downward, location?: Tensor): Tensor {
    const [tf, roots] = [tensorFlow(), this.rootStates(upward)];
    const terms = this.disagreements(upward, downward).filter((term) => term !== undefined);
    return tf.addN([...terms, tf.sum(tf.abs(location ? tf.sub(roots, location) : roots), 1)]);
  }
}
