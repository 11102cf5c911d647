import type { Effort } from "@tracta/circuits";
import { checkOptionNames, readSettings, type TaskOptions, TractaError } from "@tracta/core";
import type { ColumnKind, Rows } from "@tracta/data";
import { RUN_OPTIONS, type RunOptions } from "../circuit-model.js";
import type { AnyRow, ColumnName } from "../columns/model-column.js";
import type { Constraints, Rule } from "../rules/rule.js";
import { DEFAULT_UNSEEN_MASS } from "../saving/contents.js";

export interface FitOptions<Row = AnyRow> extends RunOptions, TaskOptions {
  /** The name of a learner in the registry. Default `auto`, or `psdd` under very many rules. */
  readonly learner?: string;
  /** The learner's own settings, such as `{ states: 32 }`. It chooses those that are left out. */
  readonly settings?: Readonly<Record<string, number | string | boolean>>;
  readonly effort?: Effort;
  /** The column that the model should be best at predicting. */
  readonly target?: ColumnName<Row>;
  readonly ignore?: readonly ColumnName<Row>[];
  /** Overrules the detected kinds. */
  readonly types?: { readonly [Name in ColumnName<Row>]?: ColumnKind };
  /** A leaf family for some columns. One that needs no bins sees the column in its own units. */
  readonly leaves?: { readonly [Name in ColumnName<Row>]?: string };
  /** Rows on which the learner makes its choices. By default it holds out some of its own. */
  readonly validation?: Rows<Row>;
  /** Whether to find and keep the table's facts, such as sums and lookups. Default `auto`. */
  readonly facts?: "auto" | "none";
  /** Facts to leave out, by the numbers that a fit without this option gives them. */
  readonly withoutFacts?: readonly number[];
  /** What holds in every possible row: a list of rules, or text with one on each line. */
  readonly rules?: string | readonly Rule<Row>[];
  /** The same as clauses over columns of 0 and 1, such as `readCnf` gives. */
  readonly constraints?: Constraints;
  /** Whether rows that break a rule are dropped with a warning. By default they are an error. */
  readonly dropViolations?: boolean;
  /** Default 0. */
  readonly seed?: number;
  /** The probability that scoring gives a label that training has not seen. Default 1e-9. */
  readonly unseenMass?: number;
  /** The most that the saved model may take, in KB of 1,000 bytes. It is made smaller to fit. */
  readonly maxSize?: number;
  /** The most rows that the learner sees, by default 500,000. All rows then refine its circuit. */
  readonly sampleRows?: number;
  /** MiB for rows, by default 1024: half for the learner's, and half before the rest go to disk. */
  readonly memory?: number;
  /** In Node, a file that lets an interrupted fit resume. It is removed when the fit succeeds. */
  readonly checkpoint?: string;
}

const RULES = {
  learner: { type: "string", description: "The learner." },
  effort: { type: "string", choices: ["quick", "default", "best"], description: "Work to spend." },
  facts: { type: "string", choices: ["auto", "none"], description: "Whether to find facts." },
  target: { type: "string", description: "The column to favour." },
  seed: { type: "integer", description: "Starts the random stream." },
  unseenMass: { type: "number", min: 1e-300, max: 0.5, description: "Mass of an unseen label." },
  maxSize: { type: "number", min: 1, description: "KB for the saved model." },
  sampleRows: { type: "integer", min: 1, description: "Rows for the learner." },
  memory: { type: "number", min: 0.001, description: "MiB for rows." },
  checkpoint: { type: "string", description: "A file to resume from." },
  dropViolations: { type: "boolean", description: "Drop rows that break a rule." },
} as const;

const OTHERS = [
  "settings",
  "ignore",
  "withoutFacts",
  "types",
  "leaves",
  "validation",
  "rules",
  "constraints",
  "onProgress",
  "signal",
];

export interface FitSettings {
  readonly learner?: string;
  readonly facts: "auto" | "none";
  readonly withoutFacts: readonly number[];
  readonly effort: Effort;
  readonly target?: string;
  readonly seed: number;
  readonly unseenMass: number;
  readonly maxSize?: number;
  readonly sampleRows: number;
  readonly memory: number;
  readonly checkpoint?: string;
  /** Whether the options give any rules. */
  readonly ruled: boolean;
  readonly dropViolations?: boolean;
  readonly ignore: readonly string[];
  readonly leaves: ReadonlyMap<string, string>;
}

export function readFitOptions(options: FitOptions): FitSettings {
  checkOptionNames("fit", options, [...Object.keys(RULES), ...OTHERS, ...RUN_OPTIONS]);
  const own = Object.entries(options).filter(([name]) => Object.hasOwn(RULES, name));
  const { ignore = [], leaves = {} } = options;
  if (!Array.isArray(ignore) || typeof leaves !== "object" || !leaves) {
    throw new TractaError(
      "invalid-option",
      'The option "ignore" is a list of columns, and "leaves" an object that gives columns a family.',
    );
  }
  const { withoutFacts = [] } = options;
  if (!Array.isArray(withoutFacts) || !withoutFacts.every(Number.isInteger))
    throw new TractaError(
      "invalid-option",
      'The option "withoutFacts" is a list of the numbers of facts.',
    );
  const families = Object.entries(leaves).flatMap(([name, family]) =>
    family === undefined ? [] : [[name.trim().normalize(), family] as const],
  );
  const ruled = options.rules !== undefined || options.constraints !== undefined;
  return {
    ruled,
    facts: "auto",
    withoutFacts,
    effort: "default",
    seed: 0,
    unseenMass: DEFAULT_UNSEEN_MASS,
    sampleRows: 500_000,
    memory: 1024,
    ignore,
    leaves: new Map(families),
    ...readSettings("fit", RULES, Object.fromEntries(own)),
  } as FitSettings;
}
