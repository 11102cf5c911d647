import {
  invalidData,
  limitExceeded,
  quote,
  quoteList,
  type Random,
  type Registry,
  readSettings,
  type Settings,
  TractaError,
} from "@tracta/core";
import type { CellValue, Table } from "@tracta/data";
import { DAY } from "../columns.js";
import { Block, Kernel } from "../kernels/covariance.js";
import {
  checkExpression,
  type Expression,
  leavesOf,
  loadLibrary,
  mapLeaves,
  termsOf,
} from "../kernels/expression.js";
import { columnToken, parseKernel } from "../kernels/syntax.js";
import { scalingOf } from "../predictions.js";
import { type FeatureContext, FeatureMap, type Features, type Level } from "./features/contract.js";

/** The distinct levels of some rows, and which one each row has. */
export interface Levels {
  readonly distinct: readonly Level[];
  readonly of: Int32Array;
}

export const toCell = (value: CellValue | undefined): Level[number] =>
  value instanceof Date
    ? value.getTime() / DAY
    : typeof value === "boolean"
      ? Number(value)
      : (value ?? null);

export function gatherLevels(
  count: number,
  keyAt: (row: number) => string,
  levelAt: (row: number) => Level,
): Levels {
  const places = new Map<string, number>();
  const distinct: Level[] = [];
  const of = new Int32Array(count).map((_, row) => {
    const key = keyAt(row);
    if (!places.has(key)) places.set(key, distinct.push(levelAt(row)) - 1);
    return places.get(key) as number;
  });
  return { distinct, of };
}

export function levelsOf(table: Table, columns: readonly string[]): Levels {
  const levelAt = (row: number): Level => columns.map((name) => toCell(table.value(name, row)));
  return gatherLevels(table.rowCount, (row) => JSON.stringify(levelAt(row)), levelAt);
}

/** What is saved of a mode. Its kernel is in the user's units. */
export interface ModeDescription {
  readonly columns: readonly string[];
  readonly features: string;
  readonly settings: Settings;
  readonly kernel: Expression;
  readonly state: unknown;
}

/** The features of some levels, as compressed rows. */
export interface Design {
  readonly size: number;
  readonly starts: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
  readonly unseen: Float64Array;
  /** By example. */
  readonly levelOf: Int32Array;
}

export interface OpenMode {
  readonly description: ModeDescription;
  readonly size: number;
  design(levels: Levels): Design;
}

const MOST_ENTRIES = 2 ** 26;

const noNumbers = (columns: readonly string[]): TractaError =>
  invalidData(
    `These features need a number or a date in every cell of ${quoteList(columns)}. Fill them in, or use the features "identity".`,
  );

async function contextOf(
  { columns, settings, kernel: expression }: Omit<ModeDescription, "state">,
  registry: Registry,
): Promise<FeatureContext> {
  const leaves = leavesOf(expression);
  const library = await loadLibrary(
    leaves.map(({ name }) => name),
    registry,
  );
  checkExpression(expression, library, columns.length);
  const kernel = new Kernel(expression, library);
  function pointsOf(levels: readonly Level[]): Float64Array[] {
    if (levels.some((level) => level.some((cell) => typeof cell !== "number")))
      throw noNumbers(columns);
    return columns.map((_, column) =>
      Float64Array.from(levels, (level) => level[column] as number),
    );
  }
  const lengthOf = (at: number): number =>
    Math.min(
      1e300,
      1 /
        Math.hypot(
          ...leaves.filter(({ column }) => column === at).map(({ values }) => 1 / values[0]),
        ),
    );
  const smooth = termsOf(expression).length === 1 && leaves.every(({ name }) => name === "SE");
  return {
    settings,
    smoothness: smooth
      ? { variance: kernel.terms[0].variance, lengths: columns.map((_, at) => lengthOf(at)) }
      : undefined,
    covariances(others) {
      const point = columns.map(() => new Float64Array(1));
      const block = new Block(kernel, point, pointsOf(others));
      return (level) => {
        for (const [column, cell] of pointsOf([level]).entries()) point[column].set(cell);
        return block.matrix();
      };
    },
  };
}

export async function openMode(
  description: ModeDescription,
  registry: Registry,
): Promise<OpenMode> {
  const { columns, features: name } = description;
  const family = await registry.get(FeatureMap, name);
  readSettings(`the features ${quote(name)}`, family.settings ?? {}, description.settings);
  const map = family.open(description.state, await contextOf(description, registry));
  const { size } = map;
  return {
    description,
    size,
    design({ distinct, of }) {
      const starts = new Int32Array(distinct.length + 1);
      const rows = distinct.map((level, at): Features => {
        const row = map.features(level);
        starts[at + 1] = starts[at] + row.indices.length;
        if (starts[at + 1] <= MOST_ENTRIES) return row;
        throw limitExceeded(
          `The features of ${quoteList(columns)} have more than ${MOST_ENTRIES} entries. Lower their "size".`,
        );
      });
      const indices = new Int32Array(starts[distinct.length]);
      const values = new Float64Array(starts[distinct.length]);
      for (const [at, row] of rows.entries()) {
        indices.set(row.indices, starts[at]);
        values.set(row.values, starts[at]);
      }
      if (!values.every(Number.isFinite)) throw noNumbers(columns);
      if (indices.some((index) => index < 0 || index >= size))
        throw new TractaError(
          "plugin-error",
          `The features ${quote(name)} gave an index outside their size. Report this to their author.`,
        );
      return {
        size,
        starts,
        indices,
        values,
        levelOf: of,
        unseen: Float64Array.from(rows, ({ unseen = 0 }) => unseen),
      };
    },
  };
}

export async function learnMode(
  mode: Mode,
  { distinct }: Levels,
  registry: Registry,
  random: Random,
): Promise<OpenMode> {
  const { columns } = mode;
  const numeric = distinct.every((level) => level.every((cell) => typeof cell === "number"));
  const counted =
    numeric && columns.length === 1 && distinct.every(([cell]) => Number.isInteger(cell));
  const { features = numeric && (mode.kernel || !counted) ? "cholesky" : "side-information" } =
    mode;
  const map = await registry.get(FeatureMap, features);
  const settings = readSettings(
    `the features ${quote(features)}`,
    map.settings ?? {},
    mode.settings,
  );
  const parsed = await parseKernel(
    mode.kernel ?? columns.map((name) => `SE(${columnToken(name)})`).join(" * "),
    columns.map((name) => ({ name, centre: 0, spread: 1 })),
    registry,
  );
  const kernel = mapLeaves(parsed.expression, (leaf) => {
    const { centre, spread } = scalingOf(
      Float64Array.from(numeric ? distinct : [], (level) => level[leaf.column] as number),
    );
    const usual = { place: centre, shape: 1, length: spread || 1, period: spread || 1 };
    const values = leaf.values.map((value, at) =>
      Number.isNaN(value) ? usual[parsed.library[leaf.name].parameters[at].role] : value,
    );
    return { ...leaf, values, variance: Number.isNaN(leaf.variance) ? 1 : leaf.variance };
  });
  const description = { columns, features, settings, kernel };
  return openMode(
    { ...description, state: map.learn(distinct, await contextOf(description, registry), random) },
    registry,
  );
}

/** One axis of the data, such as the station or the time. */
export interface Mode {
  readonly columns: readonly string[];
  /** A feature map. The default is `cholesky` for measurements, and `side-information` for an id with its attributes. */
  readonly features?: string;
  readonly settings?: Settings;
  /** For smooth features, in the user's units. By default a product of SE kernels, each as long as its column's deviation. */
  readonly kernel?: string;
  readonly rank?: number;
}
