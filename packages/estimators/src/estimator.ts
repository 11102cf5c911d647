/** An estimator as a user holds it: a kind, its settings, its noise, and what it has learned. */
import {
  checkOptionNames,
  createRandom,
  createRegistry,
  invalidModel,
  invalidOption,
  type Plugin,
  quote,
  type Random,
  type Registry,
  readSettings,
  type Settings,
  TractaError,
  unsupported,
} from "@tracta/core";
import { type Choices, EstimatorKind, type EstimatorState, type Proposal } from "./contract.js";
import { gradientEstimators } from "./plugin.js";

export interface RegistryOptions {
  /** Plugins to use beside the built-in estimators. */
  readonly plugins?: readonly Plugin[];
  /** A registry to use in their place. */
  readonly registry?: Registry;
}

export interface EstimatorOptions extends RegistryOptions {
  readonly seed?: number;
  /** The estimator's own. A number may also be a schedule: a function of the gradients taken so far. */
  readonly settings?: Readonly<
    Record<string, number | string | boolean | ((step: number) => number)>
  >;
}

/** Arrays by name, as `Weights.attach` of `@tracta/neural` saves them. */
export type SavedEstimator = Readonly<
  Record<
    string,
    { readonly shape: readonly number[]; readonly values: Float32Array | Float64Array }
  >
>;

export interface Estimator {
  readonly name: string;
  /** What it has learned, and how far its schedules are, for each layer. */
  getState(): SavedEstimator;
  setState(state: SavedEstimator): void;
}

export interface CallOptions {
  /** Tells apart the layers that share an estimator, since each has a state of its own. */
  readonly layer?: string;
  /** Replaces the estimator's own stream. That of a training batch makes a resumed run the same run. */
  readonly random?: Random;
  /** With `false` the state and the schedules stand still. */
  readonly learn?: boolean;
}

/** What a driver can offer. */
export interface Offer {
  readonly gradient: boolean;
  readonly bound?: boolean;
  /** Whether the estimator is a layer, which never sees the objective. */
  readonly layer?: boolean;
}

/** One use of an estimator. */
export interface Attempt {
  readonly kind: EstimatorKind;
  readonly choices: Choices;
  readonly proposal: Proposal;
  readonly weights: Float64Array;
  /** Combines, and then learns. */
  finish(
    values: Float64Array,
    gradients?: Float32Array,
    bound?: { logWeights: Float64Array; samples: number },
  ): Float64Array;
}

/** Why an estimator cannot serve, if it cannot. */
export function misfit(
  kind: EstimatorKind,
  { family }: Pick<Choices, "family">,
  offer: Offer,
): string | undefined {
  const usual = family === "binary" ? '"disarm"' : '"disarm-iw"';
  if (!kind.families.includes(family))
    return `does not take ${family} variables, which logits of this shape are. Use one that does, such as ${usual}`;
  if (kind.needs === "log-weights" && !offer.bound)
    return 'serves only the multi-sample bound. Use "rloo" for a plain expectation';
  if (needsGradient(kind) && !offer.gradient)
    return `needs the objective's gradient by its input, and this objective has none. Make it differentiable, or use ${usual}`;
  if (offer.layer && !kind.pathwise)
    return 'must see the objective\'s values, so it cannot be a layer. Call expectation or programExpectation, or use "zgr"';
  return undefined;
}

export const needsGradient = ({ needs }: EstimatorKind): boolean =>
  needs === "gradient" || needs === "relaxed";

const STEPS = "steps";
const SIZE = "size";

export class ChosenEstimator implements Estimator {
  readonly random: Random;
  readonly #seed: number;
  #layers = new Map<string, EstimatorState>();

  /** @param kinds - One, or those that `auto` picks from, in its order. */
  constructor(
    readonly name: string,
    readonly kinds: readonly EstimatorKind[],
    readonly given: NonNullable<EstimatorOptions["settings"]>,
    seed: number,
  ) {
    this.random = createRandom(seed);
    this.#seed = seed;
    for (const kind of kinds) this.#settings(kind, 0);
  }

  static of(estimator: Estimator): ChosenEstimator {
    if (estimator instanceof ChosenEstimator) return estimator;
    throw invalidOption("This is no estimator. Give what `await createEstimator(name)` returns.");
  }

  kindFor(choices: Pick<Choices, "family">, offer: Offer): EstimatorKind {
    const kind = this.kinds.find((candidate) => !misfit(candidate, choices, offer));
    return kind ?? this.refuse(misfit(this.kinds[0], choices, offer) as string);
  }

  refuse(reason: string): never {
    throw unsupported(`The estimator ${quote(this.name)} ${reason}.`);
  }

  attempt(
    choices: Choices,
    offer: Offer,
    { layer = "", random = this.random, learn = true }: CallOptions,
  ): Attempt {
    const kind = this.kindFor(choices, offer);
    const size = choices.variables * choices.width;
    const state = this.#layers.get(layer) ?? this.#freshState(size);
    if (kind.sized && state[SIZE][0] !== size)
      this.refuse(
        `has learned a layer of ${state[SIZE][0]} logits, and this one has ${size}. Give each layer a name of its own with the option "layer"`,
      );
    this.#layers.set(layer, state);
    const proposal = kind.propose(choices, {
      random,
      state,
      settings: this.#settings(kind, state[STEPS][0]),
    });
    const { count, points } = proposal;
    const weights = proposal.weights ?? new Float64Array(count * choices.examples).fill(1 / count);
    this.#expect("points", points, count * choices.logits.length);
    this.#expect("weights", weights, count * choices.examples);
    const finish: Attempt["finish"] = (
      values,
      gradients = new Float32Array(),
      bound = undefined,
    ) => {
      const gradient =
        bound && proposal.combineBound
          ? proposal.combineBound(bound.logWeights, bound.samples)
          : proposal.combine(values, gradients);
      this.#expect("gradient entries", gradient, choices.logits.length);
      if (learn) {
        proposal.adapt?.();
        state[STEPS][0]++;
      }
      return gradient;
    };
    return { kind, choices, proposal, weights, finish };
  }

  getState(): SavedEstimator {
    return Object.fromEntries(
      [...this.#layers].flatMap(([layer, state]) =>
        Object.entries(state).map(([name, values]) => [
          `${layer}/${name}`,
          { shape: [values.length], values: values.slice() },
        ]),
      ),
    );
  }

  setState(saved: SavedEstimator): void {
    const longest = Math.max(0, ...Object.values(saved).map(({ values }) => values.length));
    const names = new Set(Object.keys(saved).map((key) => key.slice(0, key.lastIndexOf("/"))));
    const layers = new Map(
      Array.from(names, (layer) => {
        const size = saved[`${layer}/${SIZE}`]?.values[0];
        // A false size must not claim memory. Its arrays fail the check below.
        const plausible = Number.isInteger(size) && size > 0 && size <= longest;
        return [layer, this.#freshState(plausible ? size : 0)];
      }),
    );
    const arrays = [...layers].flatMap(([layer, state]) =>
      Object.entries(state).map(([name, values]) => ({
        values,
        source: saved[`${layer}/${name}`]?.values,
      })),
    );
    if (
      arrays.length !== Object.keys(saved).length ||
      arrays.some(({ values, source }) => values.length !== source?.length)
    )
      throw invalidModel(
        `This state is not one of the estimator ${quote(this.name)}. Use the estimator and the settings that saved it.`,
      );
    for (const { values, source } of arrays) values.set(source);
    this.#layers = layers;
  }

  #freshState(size: number): EstimatorState {
    const [kind] = this.kinds;
    return {
      ...kind.initialState?.(this.#settings(kind, 0), createRandom(this.#seed).fork(), size),
      ...(kind.sized && { [SIZE]: Float64Array.of(size) }),
      [STEPS]: new Float64Array(1),
    };
  }

  #settings(kind: EstimatorKind, step: number): Settings {
    const now = Object.entries(this.given).map(([name, value]) => [
      name,
      typeof value === "function" ? value(step) : value,
    ]);
    return readSettings(
      `the estimator ${quote(this.name)}`,
      kind.settings ?? {},
      Object.fromEntries(now),
    );
  }

  #expect(what: string, array: ArrayLike<number> | undefined, length: number): void {
    if (array?.length === length) return;
    throw new TractaError(
      "plugin-error",
      `The estimator ${quote(this.name)} gave ${array?.length} ${what}, where ${length} are due. Report this to its author.`,
    );
  }
}

export function registryOf({ registry, plugins = [] }: RegistryOptions): Registry {
  if (registry && plugins.length > 0)
    throw invalidOption('Give either "plugins" or a "registry" that already holds them.');
  return registry ?? createRegistry([gradientEstimators(), ...plugins]);
}

const AUTOMATIC = ["disarm", "disarm-iw", "zgr"];

/**
 * `auto` is unbiased: `disarm` or `disarm-iw`. Only as a layer, where none can be, is it `zgr`.
 *
 * @example
 * ```ts
 * const estimator = await createEstimator("rloo", { seed: 1, settings: { samples: 4 } });
 * ```
 */
export async function createEstimator(
  name = "auto",
  options: EstimatorOptions = {},
): Promise<Estimator> {
  checkOptionNames("createEstimator", options, ["seed", "settings", "plugins", "registry"]);
  const registry = registryOf(options);
  const kinds = await Promise.all(
    (name === "auto" ? AUTOMATIC : [name]).map((each) => registry.get(EstimatorKind, each)),
  );
  return new ChosenEstimator(name, kinds, options.settings ?? {}, options.seed ?? 0);
}
