/** What a suite is, and how its checks fail. */
import {
  type ExtensionPoint,
  type Plugin,
  type Registry,
  type SavableModel,
  TractaError,
} from "@tracta/core";
import type { Collection } from "@tracta/data";

/** What a model learner is tried on. By default it is three columns of numbers and one of two labels. */
export interface TrialFit {
  readonly rows?: readonly object[];
  readonly collection?: Collection;
  readonly target?: string;
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

/** What cannot be made up for an implementation, by its name. */
export interface Examples {
  /** For a kind of model: makes one. */
  readonly models?: Readonly<Record<string, () => SavableModel | Promise<SavableModel>>>;
  /** For a kind of model that cannot draw its own: rows to ask it about. */
  readonly rows?: Readonly<Record<string, readonly object[]>>;
  /** For a model learner: other data, or settings that make it quick. */
  readonly fits?: Readonly<Record<string, TrialFit>>;
  /** For a format that is only read: a file. */
  readonly files?: Readonly<Record<string, Uint8Array | string>>;
  /** For a language runtime: the files of a small model. */
  readonly folders?: Readonly<Record<string, Readonly<Record<string, Uint8Array>>>>;
  /** For a fact finder or an encoding: rows that have its fact. */
  readonly tables?: Readonly<Record<string, readonly object[]>>;
  /** For a leaf that takes none of the usual trial columns: one that it takes. */
  readonly columns?: Readonly<
    Record<string, { readonly kind: "integer" | "real"; readonly values: readonly number[] }>
  >;
}

export interface Subject<Contract> {
  readonly name: string;
  readonly implementation: Contract;
  readonly registry: Registry;
  /** Those of the registry. */
  readonly plugins: readonly Plugin[];
  readonly examples: Examples;
}

export interface Suite<Contract = unknown> {
  readonly point: ExtensionPoint<Contract>;
  /** By what must hold. */
  readonly checks: Readonly<Record<string, (subject: Subject<Contract>) => void | Promise<void>>>;
}

export const suite = <Contract>(
  point: ExtensionPoint<Contract>,
  checks: Suite<NoInfer<Contract>>["checks"],
): Suite => ({ point, checks }) as Suite;

export function demand(holds: unknown, complaint: string): asserts holds {
  if (!holds) throw new TractaError("nonconforming", complaint);
}

/** Within `tolerance`, or that share of a value above 1. NaN is close to nothing. */
export function demandClose(
  what: string,
  found: ArrayLike<number> | undefined,
  expected: ArrayLike<number>,
  tolerance = 0,
): void {
  demand(
    found?.length === expected.length,
    `${what}: ${found?.length ?? "no"} numbers, where ${expected.length} are due.`,
  );
  for (let at = 0; at < expected.length; at++) {
    const close =
      found[at] === expected[at] ||
      (Number.isFinite(expected[at]) &&
        Math.abs(found[at] - expected[at]) <= tolerance * Math.max(1, Math.abs(expected[at])));
    demand(close, `${what}: ${found[at]} at place ${at}, where ${expected[at]} is due.`);
  }
}

export function demandSame(what: string, found: unknown, expected: unknown): void {
  const [given, due] = [found, expected].map((value) => JSON.stringify(value));
  demand(given === due, `${what}: ${given?.slice(0, 200)}, where ${due?.slice(0, 200)} is due.`);
}

/** The result, or nothing if it was refused in the proper way. */
export async function resultOrRefusal<Result>(
  what: string,
  work: () => Result | Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    demand(
      error instanceof TractaError && error.code !== "plugin-error",
      `${what} must give a result or a TractaError, not: ${error}`,
    );
    return undefined;
  }
}

export async function demandRefusal(what: string, work: () => unknown): Promise<void> {
  const accepted = await resultOrRefusal(what, async () => ({ result: await work() }));
  demand(!accepted, `${what} must be refused with a TractaError.`);
}

/** Every assignment of variables with these numbers of states, the last running fastest. */
export const allStates = (sizes: readonly number[]): number[][] =>
  sizes.reduce(
    (rows: number[][], size) =>
      rows.flatMap((row) => Array.from({ length: size }, (_, state) => [...row, state])),
    [[]],
  );
