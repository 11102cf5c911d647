import {
  BaseModel,
  checkStored,
  createTask,
  invalidData,
  is,
  type Model,
  type ModelContents,
  type ModelKind,
  type Outline,
  quote,
  readOptions,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import type { CellValue } from "@tracta/data";
import { dot, range } from "@tracta/numerics";
import type { Prediction, PredictOptions } from "../predictions.js";
import type { Level } from "./features/contract.js";
import { Tucker, type TuckerDescription, type TuckerSummary, VERSION } from "./model.js";
import { gatherLevels, toCell } from "./modes.js";

/** An id, or the attributes of someone or something new. */
export type Identity = string | number | Readonly<Record<string, CellValue>>;

export interface RatingsModel extends Model {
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
  /** The same for every known user, the best first. It is far faster than asking for each. */
  recommendAll(options?: TaskOptions & { readonly top?: number }): Promise<Recommendation[]>;
}

export interface Recommendation extends Prediction {
  readonly user: string | number;
  readonly item: string | number;
  /** From 1, among this user's. */
  readonly rank: number;
}

const TOP = { top: is.whole(1, 1e9) };
/** For clicks and counts, doubt can lift an item past one with a higher function, so more are predicted than kept. */
const SHORTLIST = 5;

export interface RatingsDescription {
  readonly model: TuckerDescription;
  /** For users and for items: each one's id and attributes. */
  readonly known: readonly (readonly Level[])[];
  readonly range: readonly [number, number];
}

export class Ratings extends BaseModel implements RatingsModel {
  readonly kind = "ratings";
  readonly summary: TuckerSummary;
  readonly #places: readonly Map<string, number>[];

  /** @param rated - The user and the item of each rating, as places among the known. */
  constructor(
    readonly model: Tucker,
    readonly description: RatingsDescription,
    readonly rated: readonly Int32Array[],
  ) {
    super();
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
    if (!Array.isArray(pairs)) throw invalidData("Give a list of { user, item }.");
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
    const { top = 10 } = readOptions("recommend", options, TOP);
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

  async recommendAll(
    options: TaskOptions & { readonly top?: number } = {},
  ): Promise<Recommendation[]> {
    const { top = 10 } = readOptions("recommendAll", options, TOP, ["signal", "onProgress"]);
    const task = createTask(options);
    const [users, items] = this.description.known;
    const rated = users.map(() => new Set<number>());
    for (const [at, user] of this.rated[0].entries()) rated[user].add(this.rated[1][at]);
    const vectors = this.model.pairVectors(
      [users, items].map((distinct) => ({ distinct, of: new Int32Array() })),
    );
    const shortlists: number[][] = [];
    for (const [user, own] of rated.entries()) {
      await task.pause();
      task.report("Recommending", user / users.length / 2);
      const unrated = range(items.length).filter((item) => !own.has(item));
      const scores = vectors?.[1].map((vector) => dot(vector, vectors[0][user]));
      const length = this.summary.likelihood ? SHORTLIST * top : top;
      shortlists.push(
        scores ? unrated.sort((a, b) => scores[b] - scores[a]).slice(0, length) : unrated,
      );
    }
    const predictions = await this.model.predictLevels(
      [
        {
          distinct: users,
          of: Int32Array.from(shortlists.flatMap((own, user) => own.map(() => user))),
        },
        { distinct: items, of: Int32Array.from(shortlists.flat()) },
      ],
      task.part(0.5, 1).asOptions(),
    );
    let next = 0;
    return shortlists.flatMap((own, user) =>
      own
        .map((item) => ({ item, prediction: predictions[next++] }))
        .sort((a, b) => b.prediction.predicted - a.prediction.predicted)
        .slice(0, top)
        .map(({ item, prediction }, at) => ({
          user: users[user][0] as string | number,
          item: items[item][0] as string | number,
          rank: at + 1,
          ...this.#clip(prediction),
        })),
    );
  }

  protected outline(): Outline {
    const [users, items] = this.#places;
    const details = { users: users.size, items: items.size, ...this.summary };
    return { title: "A model of ratings", columns: ["user", "item"], verbs: ["predict"], details };
  }

  protected toFile(): ModelContents {
    return {
      version: VERSION,
      meta: this.description,
      arrays: { parameters: this.model.numbers, users: this.rated[0], items: this.rated[1] },
    };
  }
}

export const ratingsKind: ModelKind<RatingsModel> = {
  version: VERSION,
  async open({ meta, arrays }, { registry }) {
    const description = meta as RatingsDescription;
    const { users, items } = arrays;
    const { known, model } = description;
    checkStored(
      users instanceof Int32Array &&
        items instanceof Int32Array &&
        users.length === items.length &&
        description.range[0] <= description.range[1],
      "its ratings are damaged",
    );
    checkStored(
      known.length === 2 &&
        model.modes.length === 2 &&
        known.every((levels, mode) =>
          levels.every(({ length }) => length === model.modes[mode].columns.length),
        ),
      "its users or items are damaged",
    );
    return new Ratings(await Tucker.open({ meta: model, arrays }, registry), description, [
      users,
      items,
    ]);
  },
};
