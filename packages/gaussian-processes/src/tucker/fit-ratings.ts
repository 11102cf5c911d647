import { invalidData, invalidOption, is, quote, readOptions } from "@tracta/core";
import type { Rows, Table } from "@tracta/data";
import { toTable } from "@tracta/data";
import { targetOf } from "../columns.js";
import { warnerOf } from "../options.js";
import type { Level } from "./features/contract.js";
import { TRAINING_OPTIONS, TRAINING_RULES, type TrainingOptions, train } from "./fit.js";
import { gatherLevels, type Levels, toCell } from "./modes.js";
import { Ratings, type RatingsModel } from "./ratings.js";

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

/** Everyone in the ratings or in the table of attributes. */
export function join(
  ratings: Table,
  id: string,
  side: Rows | undefined,
): Levels & { columns: string[] } {
  const table = side && toTable(side);
  const columns = [
    id,
    ...(table?.columns.map(({ name }) => name).filter((name) => name !== id) ?? []),
  ];
  const described = new Map<string, Level>();
  for (let row = 0; table && row < table.rowCount; row++) {
    const level = columns.map((name) => toCell(table.value(name, row)));
    if (level[0] === null || described.has(String(level[0])))
      throw invalidData(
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

function usualSettings(
  method: TrainingOptions["method"],
  core: TrainingOptions["core"],
  rank: number,
): Pick<TrainingOptions, "noise" | "priorSd"> {
  if (method !== "map") return { priorSd: 0.3 };
  // The most probable core grows to undo the factors' prior, which must therefore be tighter.
  return { noise: 0.65, priorSd: core === "learned" ? 0.62 / Math.sqrt(rank) : 0.3 };
}

const WEIGHT = is.real(0);

const TUNABLE = { userWeight: WEIGHT, itemWeight: WEIGHT, constant: WEIGHT, scale: WEIGHT };

/**
 * Learns to predict ratings, also of users and items that have only attributes.
 *
 * @example
 * ```ts
 * const model = await fitRatings(ratings, { user: "user", item: "film", rating: "stars" });
 * ```
 */
export async function fitRatings(data: Rows, options: RatingsOptions): Promise<RatingsModel> {
  const { rank = 15, likelihood = "gaussian" } = readOptions(
    "fitRatings",
    options,
    { ...TRAINING_RULES, ...TUNABLE },
    [...TRAINING_OPTIONS, "user", "item", "rating", "users", "items"],
  );
  const tuned = (["grid", "epochs", "rate", "batchSize"] as const).some(
    (name) => options[name] !== undefined,
  );
  const { user, item, rating, method = tuned ? "map" : "gibbs", core = "identity" } = options;
  if ([user, item, rating].some((name) => typeof name !== "string"))
    throw invalidOption('Name the columns "user", "item" and "rating".');
  if (new Set([user, item, rating]).size < 3)
    throw invalidOption("Name three different columns as user, item and rating.");
  // Chosen on validation rows. Clicks and counts have their own scale, where the general defaults do best.
  const usual = likelihood === "gaussian" ? usualSettings(method, core, rank) : {};
  const { noise = usual.noise, priorSd = usual.priorSd } = options;
  const all = toTable(data);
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
  const values = targetOf(table, rating);
  if (values.length > 1 && values.every((value) => value === 1))
    throw invalidData(
      `The column ${quote(rating)} is 1 in every row. Add rows with 0 for what was shown and not chosen.`,
    );
  const levels = [join(table, user, options.users), join(table, item, options.items)];
  const model = await train(
    {
      target: rating,
      values,
      levels,
      tunable: Object.keys(TUNABLE),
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
    { ...options, method, core, rank, priorSd, noise },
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
