/** The tables of Apache Arrow and arquero, known by their methods so that neither library is needed. */

interface ArrowField {
  readonly name: string;
  readonly type: { readonly typeId: number; readonly scale?: number };
}

interface ArrowTable {
  readonly schema: { readonly fields: readonly ArrowField[] };
  getChildAt(index: number): Iterable<unknown> | null;
}

interface ArqueroTable {
  columnNames(): string[];
  array(name: string): ArrayLike<unknown>;
}

/** A table of Apache Arrow, flechette or arquero. */
export type Frame = ArrowTable | ArqueroTable;

const ARROW = { decimal: 7, date: 8, timestamp: 10 };

function arrowValue({ type }: ArrowField, cell: unknown): unknown {
  if (cell === null || cell === undefined) return null;
  if (type.typeId === ARROW.date || type.typeId === ARROW.timestamp) return new Date(Number(cell));
  // Apache Arrow gives a decimal's digits without its point.
  return type.typeId === ARROW.decimal && typeof cell === "object"
    ? Number(`${cell}e${-(type.scale ?? 0)}`)
    : cell;
}

export function columnsOfFrame(
  data: unknown,
): { names: string[]; columns: ArrayLike<unknown>[] } | undefined {
  const frame: Partial<ArrowTable & ArqueroTable> = Object(data);
  if (frame.columnNames && frame.array) {
    const names = frame.columnNames();
    return { names, columns: names.map((name) => frame.array?.(name) ?? []) };
  }
  if (!frame.schema?.fields || !frame.getChildAt) return undefined;
  const { fields } = frame.schema;
  return {
    names: fields.map(({ name }) => name),
    columns: fields.map((field, at) =>
      Array.from(frame.getChildAt?.(at) ?? [], (cell) => arrowValue(field, cell)),
    ),
  };
}
