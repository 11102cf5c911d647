/** What a request may hold. All of it is checked in one pass, before any work. */

export const LIMITS = {
  bytes: 2 ** 20,
  rows: 1000,
  /** The keys, over all rows, that name no column of the model. */
  unknownKeys: 100,
  /** In the conditions of one request. */
  values: 10_000,
  /** Of lists and objects in a condition: conditions, their columns, an operator and its values. */
  depth: 4,
  /** From a request's arrival to its answer. */
  seconds: 10,
  /** Requests that wait for each thread. */
  waiting: { light: 256, heavy: 8 },
} as const;

/** An answer other than success, with its HTTP status. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const pastLimit = (message: string): Refusal => new Refusal(400, "limit-exceeded", message);

const membersOf = (value: unknown): unknown[] =>
  typeof value === "object" && value !== null ? Object.values(value) : [];

/** The number of parts of some conditions. It goes level by level, as recursion could overflow. */
export function measureConditions(conditions: readonly unknown[]): number {
  let level = conditions;
  let count = 0;
  for (let depth = 1; level.length > 0; depth++) {
    if (
      depth > LIMITS.depth &&
      level.some((value) => typeof value === "object" && value !== null)
    ) {
      throw pastLimit(
        `Conditions nest at most ${LIMITS.depth} deep. Give a value, a list or bounds for each column.`,
      );
    }
    const members = level.map(membersOf);
    count += members.reduce((sum, { length }) => sum + length, 0);
    if (count > LIMITS.values) {
      throw pastLimit(
        `Conditions hold at most ${LIMITS.values} values. List fewer, or give bounds.`,
      );
    }
    level = members.flat();
  }
  return count;
}

/** Each key becomes a column of all rows, so many distinct ones would cost their number times the rows. */
export function checkKeys(rows: readonly object[], columns: ReadonlySet<string>): void {
  const unknown = new Set<string>();
  for (const row of rows) {
    for (const key of Object.keys(row)) {
      if (columns.has(key) || unknown.add(key).size <= LIMITS.unknownKeys) continue;
      throw pastLimit(
        `Rows have at most ${LIMITS.unknownKeys} keys beside the model's columns. Send only those of GET /model.`,
      );
    }
  }
}
