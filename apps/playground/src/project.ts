/** Everything that the user has done with one file. The panels show it, and hold none of it. */
import type {
  CausalSetup,
  Draft,
  EdgeKnowledge,
  FillMethod,
  ForecastSetup,
  GroupSetup,
  ModelView,
  Recipe,
  Selection,
  Source,
  TableSource,
  Verdicts,
} from "./protocol.js";

/** A setting that names a column is only a wish: the column may be gone after another fit. */
export interface Settings {
  readonly tab: string;
  readonly showCode: boolean;
  readonly selection: Selection;
  readonly groups: Partial<GroupSetup>;
  readonly target?: string;
  /** The cells of the row to predict, as they were typed. */
  readonly known: ReadonlyMap<string, string>;
  readonly method: FillMethod;
  /** By the table that was checked. */
  readonly verdicts: ReadonlyMap<string, Verdicts>;
  readonly checksSecond: boolean;
  readonly count: number;
  readonly seed: number;
  readonly copyRows?: number;
  readonly forecast: Partial<ForecastSetup>;
  readonly causes: Partial<CausalSetup>;
  readonly knowledge: EdgeKnowledge;
  /** The least probability of an arrow, in percent. */
  readonly threshold: number;
}

export const DEFAULT_SETTINGS: Settings = {
  tab: "Explore",
  showCode: false,
  selection: new Map(),
  groups: {},
  known: new Map(),
  method: "mean",
  verdicts: new Map(),
  checksSecond: false,
  count: 100,
  seed: 0,
  forecast: {},
  causes: {},
  knowledge: { require: [], forbid: [] },
  // Under a half, or an edge whose direction is open would show neither way.
  threshold: 40,
};

export interface Project {
  readonly id: string;
  readonly name: string;
  /** What the next fit will use, and the table as it was last read without an error. */
  readonly recipe?: Recipe;
  readonly draft?: Draft;
  readonly model?: ModelView;
  /** The table to count, fill and check, in place of the one that was fitted. */
  readonly table?: TableSource;
  /** A later file, to be checked for drift. */
  readonly second?: TableSource;
  readonly posterior?: Source;
  readonly settings: Settings;
}

export const tableOf = ({ table, model }: Project): TableSource | undefined =>
  table ?? model?.recipe?.table;
