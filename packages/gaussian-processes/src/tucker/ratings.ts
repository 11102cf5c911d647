/** Ratings as a Tucker model of two modes, with what is known of users and items as side information. */
import {
  encodeModelFile,
  type ModelKind,
  quote,
  type SavableModel,
  TractaError,
  writeAtomically,
} from "@tracta/core";
import type { CellValue, Table } from "@tracta/data";
import { tableOf, targetOf } from "../columns.js";
import { checkOptions, type RunOptions, warnerOf, whole } from "../options.js";
import type { Prediction, PredictOptions, Rows } from "../predictions.js";
import { demandValid, loadKind, type ModelSource } from "../saving.js";
import type { Level } from "./features/contract.js";
import { TRAINING_OPTIONS, TRAINING_RULES, type TrainingOptions, train } from "./fit.js";
import { Tucker, type TuckerDescription, type TuckerSummary } from "./model.js";
import { gatherLevels, type Levels, toCell } from "./modes.js";

export interface RatingsOptions extends TrainingOptions {
  /** The columns of the ratings. */
  readonly user: string;
  readonly item: string;
  readonly rating: string;
  /** Tables with the id in a column of the same name, and attributes in the others. A text such as `Drama|War` is several labels. */
  readonly users?: Rows;
  readonly items?: Rows;
  /** Of an attribute, where the id has 1. The default is 0.45. */
  readonly userWeight?: number;
  readonly itemWeight?: number;
  /** A feature that all users and all items share, and that so acts as their biases. The default is 1. */
  readonly constant?: number;
  /** Multiplies every prediction's departure from the mean, before the fit. The default is 1. */
  readonly scale?: number;
}

/** An id, or the attributes of someone or something new. */
export type Identity = string | number | Readonly<Record<string, CellValue>>;

export interface RatingsModel extends SavableModel {
  readonly kind: "ratings";
  readonly summary: TuckerSummary;
  /** Within the range of the ratings. An unknown id has only what all share, and a wider interval. */
  predict(
    pairs: readonly { readonly user: Identity; readonly item: Identity }[],
    options?: PredictOptions,
  ): Promise<Prediction[]>;
  /** The items with the highest predictions, of those that the user has not rated. The default is 10. */
  recommend(
    user: Identity,
    options?: { readonly top?: number },
  ): Promise<(Prediction & { readonly item: string | number })[]>;
}

interface RatingsDescription {
  readonly model: TuckerDescription;
  /** For users and for items: each one's id and attributes. */
  readonly known: readonly (readonly Level[])[];
  readonly range: readonly [number, number];
}

class Ratings implements RatingsModel {
  readonly kind = "ratings";
  readonly summary: TuckerSummary;
  readonly #places: readonly Map<string, number>[];

  /** @param rated - The user and the item of each rating, as places among the known. */
  constructor(
    readonly model: Tucker,
    readonly description: RatingsDescription,
    readonly rated: readonly Int32Array[],
  ) {
    this.summary = model.summary;
    this.#places = description.known.map(
      (levels) => new Map(levels.map(([id], at) => [String(id), at])),
    );
  }

  #levelOf(mode: number, identity: Identity): Level {
    const { columns } = this.description.model.modes[mode];
    if (typeof identity === "string" || typeof identity === "number")
      return (
        this.description.known[mode][this.#places[mode].get(String(identity)) ?? -1] ??
        columns.map(() => null)
      );
    const stray = identity
      ? Object.keys(identity).find((name) => !columns.includes(name))
      : "nothing";
    if (stray === undefined)
      return columns.map((name) => toCell(Object.hasOwn(identity, name) ? identity[name] : null));
    throw new TractaError(
      "unknown-column",
      `Give an id, or an object with some of ${columns.map(quote).join(", ")}, not ${quote(stray)}.`,
    );
  }

  #predict(
    pairs: readonly (readonly Identity[])[],
    options: PredictOptions,
  ): Promise<Prediction[]> {
    const levels = [0, 1].map((mode) =>
      gatherLevels(
        pairs.length,
        (row) => JSON.stringify(pairs[row][mode] ?? null),
        (row) => this.#levelOf(mode, pairs[row][mode]),
      ),
    );
    return this.model.predictLevels(levels, options);
  }

  #clip({ predicted, sd, low, high }: Prediction): Prediction {
    const [least, most] = this.description.range;
    const clip = (value: number): number => Math.min(most, Math.max(least, value));
    return { predicted: clip(predicted), sd, low: clip(low), high: clip(high) };
  }

  async predict(
    pairs: Parameters<RatingsModel["predict"]>[0],
    options: PredictOptions = {},
  ): Promise<Prediction[]> {
    if (!Array.isArray(pairs))
      throw new TractaError("invalid-data", "Give a list of { user, item }.");
    return (
      await this.#predict(
        pairs.map(({ user, item }) => [user, item]),
        options,
      )
    ).map((prediction) => this.#clip(prediction));
  }

  async recommend(
    user: Identity,
    options: { readonly top?: number } = {},
  ): ReturnType<RatingsModel["recommend"]> {
    const { top = 10 } = checkOptions("recommend", options, { top: whole(1) });
    const place = this.#places[0].get(String(this.#levelOf(0, user)[0] ?? ""));
    const seen = new Set(this.rated[1].filter((_, at) => this.rated[0][at] === place));
    const items = this.description.known[1]
      .filter((_, at) => !seen.has(at))
      .map(([id]) => id as string | number);
    const predictions = await this.#predict(
      items.map((item) => [user, item]),
      {},
    );
    return [...items.keys()]
      .sort((a, b) => predictions[b].predicted - predictions[a].predicted)
      .slice(0, top)
      .map((at) => ({ item: items[at], ...this.#clip(predictions[at]) }));
  }

  toBytes(): Uint8Array {
    return encodeModelFile({
      kind: this.kind,
      version: 1,
      meta: this.description,
      arrays: { parameters: this.model.numbers, users: this.rated[0], items: this.rated[1] },
    });
  }

  save(path: string): Promise<void> {
    return writeAtomically(path, this.toBytes());
  }
}

/** Everyone in the ratings or in the table of attributes. */
function join(ratings: Table, id: string, side: Rows | undefined): Levels & { columns: string[] } {
  const table = side && tableOf(side);
  const columns = [
    id,
    ...(table?.columns.map(({ name }) => name).filter((name) => name !== id) ?? []),
  ];
  const described = new Map<string, Level>();
  for (let row = 0; table && row < table.rowCount; row++) {
    const level = columns.map((name) => toCell(table.value(name, row)));
    if (level[0] === null || described.has(String(level[0])))
      throw new TractaError(
        "invalid-data",
        `In row ${row + 1} of the attributes, ${quote(id)} is ${level[0] === null ? "empty" : "a repeat"}. Give each id one row.`,
      );
    described.set(String(level[0]), level);
  }
  const ids = [
    ...Array.from({ length: ratings.rowCount }, (_, row) => toCell(ratings.value(id, row))),
    ...Array.from(described.values(), ([own]) => own),
  ];
  const { distinct, of } = gatherLevels(
    ids.length,
    (row) => String(ids[row]),
    (row) =>
      described.get(String(ids[row])) ?? columns.map((_, at) => (at === 0 ? ids[row] : null)),
  );
  return { columns, distinct, of: of.slice(0, ratings.rowCount) };
}

const WEIGHT = { type: "number", min: 0, description: "" } as const;
const TUNABLE = { userWeight: WEIGHT, itemWeight: WEIGHT, constant: WEIGHT, scale: WEIGHT };

/** Learns to predict ratings, also of users and items that have only attributes. */
export async function fitRatings(data: Rows, options: RatingsOptions): Promise<RatingsModel> {
  const {
    rank = 15,
    noise = 0.65,
    priorSd = 0.3,
  } = checkOptions("fitRatings", options, { ...TRAINING_RULES, ...TUNABLE }, [
    ...TRAINING_OPTIONS,
    "user",
    "item",
    "rating",
    "users",
    "items",
  ]);
  const tuned = (["grid", "epochs", "rate", "batchSize"] as const).some(
    (name) => options[name] !== undefined,
  );
  const { user, item, rating, method = tuned ? "map" : "gibbs", core = "identity" } = options;
  if ([user, item, rating].some((name) => typeof name !== "string"))
    throw new TractaError("invalid-option", 'Name the columns "user", "item" and "rating".');
  const all = tableOf(data);
  const given = targetOf(all, rating);
  const kept = [...given.keys()].filter(
    (row) =>
      !Number.isNaN(given[row]) && all.value(user, row) !== null && all.value(item, row) !== null,
  );
  if (kept.length < given.length)
    warnerOf(options)({
      code: "dropped-rows",
      message: `${given.length - kept.length} of ${given.length} rows lack a user, an item or a rating, and are left out.`,
    });
  const table = all.take(kept);
  const [values, levels] = [
    targetOf(table, rating),
    [join(table, user, options.users), join(table, item, options.items)],
  ];
  const model = await train(
    {
      ...{ target: rating, values, levels, tunable: Object.keys(TUNABLE) },
      // Every kept draw holds a vector for each user and item.
      usual: { warmUp: 30, draws: 50, kept: 50, noisy: true },
      modes(tried) {
        const {
          userWeight = 0.45,
          itemWeight = 0.45,
          constant = 1,
          scale = 1,
        } = { ...options, ...tried };
        return [
          { weight: userWeight, scale },
          { weight: itemWeight, scale: 1 },
        ].map((settings, at) => ({
          columns: levels[at].columns,
          features: "side-information",
          settings: { ...settings, constant },
        }));
      },
    },
    { ...options, method, core, rank, priorSd, noise: method === "map" ? noise : options.noise },
  );
  const range = [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ] as const;
  return new Ratings(
    model,
    { model: model.description, known: levels.map(({ distinct }) => distinct), range },
    levels.map(({ of }) => of),
  );
}

export const ratingsKind: ModelKind<RatingsModel> = {
  version: 1,
  async open({ meta, arrays }, { registry }) {
    const description = meta as RatingsDescription;
    const [{ users, items }, { known, range, model }] = [arrays, description];
    demandValid(
      users instanceof Int32Array &&
        items instanceof Int32Array &&
        users.length === items.length &&
        range[0] <= range[1],
      "ratings",
    );
    demandValid(
      known.length === 2 &&
        model.modes.length === 2 &&
        known.every((levels, mode) =>
          levels.every(({ length }) => length === model.modes[mode].columns.length),
        ),
      "users or items",
    );
    return new Ratings(await Tucker.open({ meta: model, arrays }, registry), description, [
      users,
      items,
    ]);
  },
};

/** Opens a saved model, from its bytes, a path or, in a browser, a URL. */
export const loadRatings = (source: ModelSource, options: RunOptions = {}): Promise<RatingsModel> =>
  loadKind<RatingsModel>("ratings", source, options);
