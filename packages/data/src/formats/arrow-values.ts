import { type DataType, IntervalUnit, Precision, Type } from "@uwdata/flechette";
import {
  exactDecimal,
  spellBytes,
  spellInterval,
  spellLength,
  spellTime,
  widenFloat,
} from "./stored-values.js";

/** A value of the Arrow library as a plain one, which loses nothing when it is written as text. */
export function plainValue(value: unknown, type: DataType): unknown {
  if (value === null || value === undefined) return null;
  switch (type.typeId) {
    case Type.Dictionary:
      return plainValue(value, type.dictionary);
    case Type.Float:
      return type.precision === Precision.SINGLE ? widenFloat(value as number) : value;
    case Type.Decimal:
      return exactDecimal(value as bigint, type.scale);
    case Type.Time:
      return spellTime(value as bigint, 1000 ** type.unit);
    case Type.Duration:
      return spellLength(value as bigint, 1000 ** type.unit);
    case Type.Interval: {
      if (type.unit === IntervalUnit.YEAR_MONTH) return spellInterval(value as number, 0, 0);
      const [first, second, third] = value as Float64Array;
      return type.unit === IntervalUnit.DAY_TIME
        ? spellInterval(0, first, second / 1e3)
        : spellInterval(first, second, third / 1e9);
    }
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return spellBytes(value as Uint8Array);
    case Type.List:
    case Type.LargeList:
    case Type.ListView:
    case Type.LargeListView:
    case Type.FixedSizeList:
      return Array.from(value as ArrayLike<unknown>, (item) =>
        plainValue(item, type.children[0].type),
      );
    case Type.Struct: {
      const fields = value as Record<string, unknown>;
      return Object.fromEntries(
        type.children.map((child) => [child.name, plainValue(fields[child.name], child.type)]),
      );
    }
    default:
      return value;
  }
}
