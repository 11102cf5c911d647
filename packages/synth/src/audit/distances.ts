/** How far apart two samples of one column, or of a pair, lie. */
import { formatCell } from "@tracta/data";
import { range, sumOf } from "@tracta/numerics";
import { tally } from "../cells.js";
import type { Compared } from "./sides.js";

export interface ColumnAudit {
  readonly name: string;
  /** From 0 to 1: the Kolmogorov-Smirnov distance of numbers, and the total variation of labels. */
  readonly distance: number;
  /** The commonest labels, or stretches of the numbers, with their share on each side. */
  readonly shares: readonly {
    readonly label: string;
    readonly real: number;
    readonly synthetic: number;
  }[];
}

export interface PairAudit {
  readonly columns: readonly [string, string];
  /** The total variation between the two tables of counts, with each column cut into at most six parts. */
  readonly distance: number;
}

const PARTS = { shown: 10, paired: 6 };
const MOST_PAIRED = 40;

/** Empty cells count as the lowest value. */
export function kolmogorovSmirnov(one: Float64Array, other: Float64Array): number {
  const [a, b] = [one, other].map((cells) =>
    cells.map((cell) => (Number.isNaN(cell) ? -Infinity : cell)).sort(),
  );
  let most = 0;
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const value = Math.min(a[i], b[j]);
    while (a[i] === value) i++;
    while (b[j] === value) j++;
    most = Math.max(most, Math.abs(i / a.length - j / b.length));
  }
  return most;
}

function totalVariation(one: ArrayLike<number> & Iterable<number>, other: typeof one): number {
  const [a, b] = [tally(one), tally(other)];
  const gaps = [...new Set([...a.keys(), ...b.keys()])].map((key) =>
    Math.abs((a.get(key) ?? 0) / one.length - (b.get(key) ?? 0) / other.length),
  );
  return sumOf(gaps) / 2;
}

/** Cuts a column into parts by its real cells. The last part is of the empty cells. */
function partsOf(
  { schema, real }: Compared,
  most: number,
): { labels: string[]; partOf(cell: number): number } {
  const filled = real.filter((cell) => !Number.isNaN(cell));
  if (schema.kind === "category") {
    const codes = [...tally(filled)]
      .sort((a, b) => b[1] - a[1])
      .slice(0, most - 1)
      .map(([code]) => code);
    const partOf = (cell: number): number =>
      Number.isNaN(cell)
        ? codes.length + 1
        : codes.includes(cell)
          ? codes.indexOf(cell)
          : codes.length;
    return { labels: [...codes.map((code) => schema.labels[code]), "(others)", "(empty)"], partOf };
  }
  filled.sort();
  const starts = [
    ...new Set(range(most).map((at) => filled[Math.floor((at * filled.length) / most)])),
  ];
  const partOf = (cell: number): number =>
    Number.isNaN(cell)
      ? starts.length
      : Math.max(
          0,
          starts.findLastIndex((start) => start <= cell),
        );
  return {
    labels: [...starts.map((start) => `from ${formatCell(schema, start)}`), "(empty)"],
    partOf,
  };
}

export function auditColumn(column: Compared): ColumnAudit {
  const { schema, real, synthetic } = column;
  const { labels, partOf } = partsOf(column, PARTS.shown);
  const [ofReal, ofSynthetic] = [real, synthetic].map((cells) => tally(cells.map(partOf)));
  const shares = labels
    .map((label, part) => ({
      label,
      real: (ofReal.get(part) ?? 0) / real.length,
      synthetic: (ofSynthetic.get(part) ?? 0) / synthetic.length,
    }))
    .filter((share) => share.real + share.synthetic > 0);
  const measure = schema.kind === "category" ? totalVariation : kolmogorovSmirnov;
  return { name: schema.name, distance: measure(real, synthetic), shares };
}

/** The furthest first. */
export function auditPairs(columns: readonly Compared[]): PairAudit[] {
  const cut = columns.slice(0, MOST_PAIRED).map((column) => {
    const { partOf } = partsOf(column, PARTS.paired);
    return {
      name: column.schema.name,
      sides: [column.real, column.synthetic].map((cells) => Uint8Array.from(cells, partOf)),
    };
  });
  function sharesOf(one: Uint8Array, other: Uint8Array): Float64Array {
    const shares = new Float64Array((PARTS.paired + 1) ** 2);
    for (let row = 0; row < one.length; row++)
      shares[one[row] * (PARTS.paired + 1) + other[row]] += 1 / one.length;
    return shares;
  }
  return cut
    .flatMap((one, at) =>
      cut.slice(at + 1).map((other): PairAudit => {
        const [real, synthetic] = one.sides.map((cells, side) =>
          sharesOf(cells, other.sides[side]),
        );
        return {
          columns: [one.name, other.name],
          distance: sumOf(real.map((share, cell) => Math.abs(share - synthetic[cell]))) / 2,
        };
      }),
    )
    .sort((a, b) => b.distance - a.distance);
}
