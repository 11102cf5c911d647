/** Something that the user should know, though the work goes on. */
export interface Warning {
  /** Codes are stable; messages are not. */
  readonly code:
    | "absent-column"
    | "broken-rule"
    | "checkpoint"
    | "left-out"
    | "name-taken"
    | "not-applicable"
    | "reading"
    | "sampled"
    | "unseen-label"
    | "wild-value"
    | (string & {});
  readonly message: string;
  /** The column that it is about, if it is about one. */
  readonly column?: string;
  /** How many cells it is about, for those who add up the chunks of a file. */
  readonly count?: number;
}

export interface WarningOptions {
  /** Receives each warning. By default they go to `console.warn`. */
  readonly onWarning?: (warning: Warning) => void;
}

export type Warn = (warning: Warning) => void;

/** Passes on only the first warning of each kind about each column. */
export function warnOnce(warn: Warn = ({ message }) => console.warn(message)): Warn {
  const told = new Set<string>();
  return (warning) => {
    const key = `${warning.code} ${warning.column ?? warning.message}`;
    if (told.has(key)) return;
    told.add(key);
    warn(warning);
  };
}
