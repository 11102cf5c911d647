/** What DIMACS and the circuit formats share: a node or a clause per line, and `c` for comments. */
import { invalidData, quote, TractaError, unsupported } from "@tracta/core";
import { readText, type TableSource } from "@tracta/data";
import { sumOf } from "@tracta/numerics";

/** A path, a URL, bytes, a Blob or a stream. It may be gzipped. */
export type CircuitSource = TableSource;

export interface CircuitReadOptions {
  /** Such as `windows-1252`. By default UTF-8, or what a byte-order mark declares. */
  readonly encoding?: string;
}

/** A file with more nodes, or more literals in its clauses, is refused. */
export const MAX_ENTRIES = 5_000_000;

/** The fields of one line. */
export class Line {
  constructor(
    readonly source: string,
    readonly number: number,
    readonly fields: readonly string[],
  ) {}

  get kind(): string {
    return this.fields[0];
  }

  fault(problem: string, code = "invalid-data"): TractaError {
    return new TractaError(code, `Line ${this.number} of ${this.source}: ${problem}.`);
  }

  /** @param form - The line as it should be, such as `L id variable`. */
  expect(count: number, form: string): void {
    if (this.fields.length === count) return;
    throw this.fault(`it has ${this.fields.length} fields, but needs ${count}: ${form}`);
  }

  unknownKind(known: string): TractaError {
    return this.fault(`it starts with ${quote(this.kind)}, but must start with ${known}`);
  }

  integer(at: number, what: string, least = 0, most: number = Number.MAX_SAFE_INTEGER): number {
    const text = this.fields[at];
    if (text === undefined) throw this.fault(`it ends before ${what}`);
    const value = /^[-+]?\d+$/.test(text) ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    const range =
      most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of at least ${least}`;
    throw this.fault(`${what} must be a whole number ${range}, not ${quote(text)}`);
  }

  /** @returns The variable, counted from 0, and its state. */
  literal(at: number, variables: number): [variable: number, state: number] {
    const literal = this.integer(at, "a literal", -variables, variables);
    if (literal === 0) throw this.fault("0 is no literal, as variables count from 1");
    return [Math.abs(literal) - 1, Number(literal > 0)];
  }

  real(at: number): number {
    const text = this.fields[at];
    const value = /^-inf(inity)?$/i.test(text)
      ? -Infinity
      : /^[-+.\de]+$/i.test(text)
        ? Number(text)
        : NaN;
    if (value < Infinity) return value;
    throw this.fault(`${quote(text)} is not a number`);
  }

  /** The probabilities whose logarithms stand at these places. Rounding is taken out. */
  distribution(places: readonly number[]): number[] {
    const weights = places.map((at) => Math.exp(this.real(at)));
    const total = sumOf(weights);
    if (Math.abs(total - 1) < 1e-3) return weights.map((weight) => weight / total);
    throw this.fault(
      `its probabilities sum to ${Number(total.toPrecision(4))}, not 1. They must be given as natural logarithms`,
    );
  }

  probability(at: number): number {
    if (this.real(at) <= 1e-6) return Math.exp(Math.min(0, this.real(at)));
    throw this.fault(`${this.fields[at]} is above 0, so it is not the logarithm of a probability`);
  }
}

/** `count` places, `stride` apart. */
export const placesFrom = (first: number, count: number, stride = 1): number[] =>
  Array.from({ length: count }, (_, at) => first + at * stride);

/** The lines that are neither empty nor comments, and what to call the file. */
export async function readLines(
  from: CircuitSource,
  { encoding }: CircuitReadOptions,
  onComment?: (line: Line) => void,
): Promise<{ source: string; lines: Generator<Line> }> {
  const source =
    typeof from === "string" || from instanceof URL ? JSON.stringify(String(from)) : "the input";
  const text = await readText(from, source, { encoding });
  function* lines(): Generator<Line> {
    let number = 0;
    for (const [, content] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
      number++;
      // Some editors end a file with the control character Z.
      const trimmed = content.replace("\u001a", "").trim();
      if (trimmed === "") continue;
      const line = new Line(source, number, trimmed.split(/\s+/));
      if (trimmed[0] === "c") onComment?.(line);
      else yield line;
    }
  }
  return { source, lines: lines() };
}

/** The nodes of a file, by their ids, which need not be in order. */
export class NodeTable<Node> {
  readonly #nodes = new Map<number, { node: Node; line: Line; used: boolean }>();

  add(line: Line, node: Node): void {
    const id = line.integer(1, "the id");
    const earlier = this.#nodes.get(id);
    if (earlier) throw line.fault(`the id ${id} is already that of line ${earlier.line.number}`);
    if (this.#nodes.size >= MAX_ENTRIES) {
      throw line.fault(
        `there are more than ${MAX_ENTRIES} nodes, the most that can be read`,
        "limit-exceeded",
      );
    }
    this.#nodes.set(id, { node, line: new Line(line.source, line.number, []), used: false });
  }

  child(line: Line, at: number): Node {
    const id = line.integer(at, "a child's id");
    const entry = this.#nodes.get(id);
    if (!entry)
      throw line.fault(`no earlier line has the id ${id}. Children come before their parents`);
    entry.used = true;
    return entry.node;
  }

  /** Refuses any node but the last that nothing leads to, as in a file that was cut short. */
  checkAllUsed(): void {
    const [first, second] = [...this.#nodes.values()].filter(({ used }) => !used);
    if (!second) return;
    throw first.line.fault(
      "no later node uses this one, yet it is not the root. The file may be cut short",
    );
  }
}

/** For formats whose files do hold unused nodes: refuses a root that lacks some variables. */
export function checkCovered(root: Line, covered: number, variables: number): void {
  if (covered === variables) return;
  throw root.fault(
    `the last node is the root, but has only ${covered} of the ${variables} variables. The file may be cut short`,
  );
}

/** Reads a file of nodes after its header, whose count is often wrong and so is ignored. */
export async function readNodes<Node>(
  from: CircuitSource,
  options: CircuitReadOptions,
  format: string,
  read: (line: Line, nodes: NodeTable<Node>) => Node,
): Promise<{ root: Node; line: Line; table: NodeTable<Node> }> {
  const { source, lines } = await readLines(from, options);
  const header: Line | undefined = lines.next().value;
  if (header && header.kind !== format)
    throw header.unknownKind(`"${format}" and the number of nodes`);
  const table = new NodeTable<Node>();
  let last: { root: Node; line: Line } | undefined;
  for (const line of lines) {
    last = { root: read(line, table), line };
    table.add(line, last.root);
  }
  if (last) return { ...last, table };
  throw invalidData(`There are no nodes in ${source}. Is it the right file?`);
}

export const joinLines = (
  format: string,
  syntax: readonly string[],
  lines: readonly string[],
): string =>
  `${[...syntax.map((line) => `c ${line}`), `${format} ${lines.length}`, ...lines].join("\n")}\n`;

export const spellLog = (probability: number): string =>
  probability > 0 ? String(Math.log(probability)) : "-Infinity";

export function checkBinary(states: readonly number[], format: string): void {
  if (states.every((count) => count === 2)) return;
  throw unsupported(`A .${format} file holds only variables of two states.`);
}
