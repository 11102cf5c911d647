/** The questions: what each takes, what it gives, and how a model answers it. */
import type { CellValue, Conditions, TabularModel, Warning } from "tracta";
import { LIMITS } from "./limits.js";

type Row = Record<string, CellValue>;

export interface Question {
  readonly event: Conditions<Row>;
  readonly given: Conditions<Row>;
  readonly column: string;
  readonly target: string;
  readonly rows: Row[];
  readonly method: "mean" | "mode" | "sample";
  readonly count: number;
  readonly seed: number;
  readonly threshold: number;
  readonly falseAlarmRate: number;
  readonly driftTolerance: number;
  readonly cellTolerance: number;
  readonly allowedErrors: number;
}

export interface Route {
  readonly summary: string;
  /** JSON Schemas. */
  readonly body: object;
  readonly answer: object;
  respond(model: TabularModel, question: Question): Promise<object>;
}

export const listOf = (items: object): object => ({ type: "array", items });
export const objectOf = (properties: object): object => ({ type: "object", properties });
const mapOf = (additionalProperties: object): object => ({ type: "object", additionalProperties });

export const TEXT = { type: "string" };
const NUMBER = { type: "number" };
const FLAG = { type: "boolean" };
const SHARE = { ...NUMBER, minimum: 0, maximum: 1 };
const LOGARITHM = { type: ["number", "null"], description: "Natural. That of 0 is null." };
const INTERVAL = { ...listOf(NUMBER), description: "The ends of a 90% interval for the estimate." };
const SUPPORT = { ...NUMBER, description: "About how many training rows meet what is given." };
const CELL = { type: ["string", "number", "boolean", "null"] };
const ROWS = listOf(mapOf(CELL));
const WARNINGS = listOf(objectOf({ code: TEXT, message: TEXT, column: TEXT }));
const CONDITIONS = {
  type: ["object", "array"],
  maxItems: 100,
  description: `By column: a value, a list of values, or an object of atLeast, above, atMost, below, not or weights. A list of such objects must all hold. A request has at most ${LIMITS.values} values in its conditions.`,
};

const FIELDS: Record<keyof Question, object> = {
  event: CONDITIONS,
  given: CONDITIONS,
  column: TEXT,
  target: TEXT,
  rows: {
    ...ROWS,
    minItems: 1,
    maxItems: LIMITS.rows,
    description: `Objects by column, with at most ${LIMITS.unknownKeys} other keys among them all.`,
  },
  method: { enum: ["mean", "mode", "sample"] },
  count: { type: "integer", minimum: 1, maximum: LIMITS.rows },
  seed: { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
  threshold: SHARE,
  falseAlarmRate: SHARE,
  driftTolerance: SHARE,
  cellTolerance: SHARE,
  allowedErrors: { type: "integer", minimum: 0 },
};

function bodyOf(required: (keyof Question)[], optional: (keyof Question)[] = []): object {
  const properties = Object.fromEntries(
    [...required, ...optional].map((name) => [name, FIELDS[name]]),
  );
  return { ...objectOf(properties), required, additionalProperties: false };
}

async function withWarnings(
  work: (onWarning: (warning: Warning) => void) => Promise<object>,
): Promise<object> {
  const warnings: Warning[] = [];
  return { ...(await work((warning) => void warnings.push(warning))), warnings };
}

export const ROUTES: Readonly<Record<string, Route>> = {
  "/probability": {
    summary: "The probability of an event",
    body: bodyOf(["event"], ["given"]),
    answer: objectOf({
      probability: NUMBER,
      logProbability: LOGARITHM,
      support: SUPPORT,
      interval: INTERVAL,
      error: NUMBER,
    }),
    respond: (model, { event, given }) => model.query(event, { given }),
  },
  "/distribution": {
    summary: "A category's probabilities and mode, or a number's mean, deviation and quantiles",
    body: bodyOf(["column"], ["given"]),
    answer: objectOf({
      probabilities: mapOf(NUMBER),
      mode: CELL,
      mean: NUMBER,
      sd: NUMBER,
      quantiles: mapOf(NUMBER),
      support: SUPPORT,
      intervals: mapOf(INTERVAL),
      interval: INTERVAL,
      error: NUMBER,
    }),
    async respond(model, { column, given }) {
      const found = await model.distribution(column, { given });
      const { support, error } = found;
      if (found.kind === "category") {
        const { probabilities, mode, intervals } = found;
        return { probabilities, mode, support, intervals, error };
      }
      const { mean, sd, quantiles, interval } = found;
      return { mean, sd, quantiles, support, interval, error };
    },
  },
  "/score": {
    summary: "The log-likelihood of each row",
    body: bodyOf(["rows"]),
    answer: objectOf({ logLikelihoods: listOf(LOGARITHM), warnings: WARNINGS }),
    respond: (model, { rows }) =>
      withWarnings(async (onWarning) => ({
        logLikelihoods: [...(await model.logLikelihood(rows, { onWarning }))],
      })),
  },
  "/predict": {
    summary: "One column of each row, from the others",
    body: bodyOf(["rows", "target"]),
    answer: objectOf({
      predictions: listOf(
        objectOf({ predicted: CELL, probabilities: mapOf(NUMBER), low: CELL, high: CELL }),
      ),
      warnings: WARNINGS,
    }),
    respond: (model, { rows, target }) =>
      withWarnings(async (onWarning) => ({
        predictions: await model.predict(rows, target, { onWarning }),
      })),
  },
  "/impute": {
    summary: "The rows with their empty cells filled",
    body: bodyOf(["rows"], ["method", "seed"]),
    answer: objectOf({ rows: ROWS, warnings: WARNINGS }),
    respond: (model, { rows, method, seed }) =>
      withWarnings(async (onWarning) => ({
        rows: await model.impute(rows, { method, seed, onWarning }),
      })),
  },
  "/check": {
    summary: "The wrong cells of the rows, with repairs, and whether the rows have drifted",
    body: bodyOf(
      ["rows"],
      ["threshold", "falseAlarmRate", "driftTolerance", "cellTolerance", "allowedErrors"],
    ),
    answer: objectOf({
      passed: FLAG,
      failures: listOf(TEXT),
      cells: listOf(
        objectOf({
          row: { type: "integer", description: "Counts from 1." },
          column: TEXT,
          value: TEXT,
          kind: TEXT,
          reason: TEXT,
          probability: NUMBER,
          suggestion: { type: ["string", "null"] },
          confident: FLAG,
        }),
      ),
      columns: listOf(objectOf({ name: TEXT, drifted: FLAG, reason: TEXT, wrongCells: NUMBER })),
      warnings: WARNINGS,
    }),
    respond: (model, { rows, ...settings }) =>
      withWarnings(async (onWarning) => {
        const { passed, failures, cells, columns } = await model.check(rows, {
          ...settings,
          onWarning,
        });
        return {
          passed,
          failures,
          cells,
          columns: columns.map(({ shares: _, ...column }) => column),
        };
      }),
  },
  "/sample": {
    summary: "New rows",
    body: bodyOf(["count"], ["given", "seed"]),
    answer: objectOf({ rows: ROWS }),
    respond: async (model, { count, given, seed }) => ({
      rows: await model.sample(count, { given, seed }),
    }),
  },
};
