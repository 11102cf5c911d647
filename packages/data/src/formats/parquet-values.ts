/** The types that the Parquet library rounds, merges or refuses are read as stored, and spelt here. */
import type { FileMetaData, SchemaElement } from "hyparquet";
import {
  exactDecimal,
  spellBytes,
  spellInterval,
  spellLength,
  spellTime,
  widenFloat,
} from "./stored-values.js";

export type Converter = (stored: never) => unknown;

const UNITS_PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };
/** In Arrow's Schema.fbs. */
const DURATION_TYPE = 18;

function unscaledOf(stored: Uint8Array | bigint | number): bigint | number {
  if (!(stored instanceof Uint8Array)) return stored;
  if (stored.length > 64) throw new Error("a decimal has an impossible length");
  return BigInt.asIntN(
    8 * stored.length,
    stored.reduce((value, byte) => value * 256n + BigInt(byte), 0n),
  );
}

function intervalOf(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return spellInterval(
    view.getUint32(0, true),
    view.getUint32(4, true),
    view.getUint32(8, true) / 1000,
  );
}

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Older writers store text without marking it as such. */
function textOrBytes(bytes: Uint8Array): string {
  try {
    const text = strict.decode(bytes);
    return /^[\P{Cc}\t\r\n]*$/u.test(text) ? text : spellBytes(bytes);
  } catch {
    return spellBytes(bytes);
  }
}

/** Parquet has no type for lengths of time. Arrow stores them as integers, and its own schema beside them. */
export async function findDurations(
  { key_value_metadata, schema }: FileMetaData,
  source: string,
): Promise<Map<string, number>> {
  const stored = key_value_metadata?.find(({ key }) => key === "ARROW:schema")?.value;
  const isPlain = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
    type === "INT64" && !converted_type && !logical_type;
  if (!stored || !schema.some(isPlain)) return new Map();
  const { tableFromIPC } = await import("@uwdata/flechette");
  const { checkArrow } = await import("./arrow-check.js");
  const bytes = Uint8Array.from(atob(stored), (character) => character.charCodeAt(0));
  checkArrow(bytes, source);
  return new Map(
    tableFromIPC(bytes).schema.fields.flatMap(({ name, type }) =>
      type.typeId === DURATION_TYPE ? [[name, 1000 ** type.unit]] : [],
    ),
  );
}

/** Takes an annotation off a column of the file's schema, so that the library leaves its bytes alone. */
export function readAsStored(element: SchemaElement): void {
  element.converted_type = undefined;
  element.logical_type = undefined;
}

/**
 * How to turn a flat column's stored values into cells, unless the library does.
 *
 * @param perSecond - Given if the column holds lengths of time.
 */
export function converterOf(element: SchemaElement, perSecond?: number): Converter | undefined {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (converted === "DECIMAL" || logical?.type === "DECIMAL") {
    const scale = logical?.type === "DECIMAL" ? logical.scale : (element.scale ?? 0);
    readAsStored(element);
    return (stored: Uint8Array) => exactDecimal(unscaledOf(stored), scale);
  }
  if (converted === "INTERVAL") return intervalOf;
  if (converted === "BSON") return spellBytes;
  if (logical?.type === "TIME")
    return (count: bigint) => spellTime(count, UNITS_PER_SECOND[logical.unit]);
  if (converted === "TIME_MILLIS" || converted === "TIME_MICROS")
    return (count: bigint) => spellTime(count, converted === "TIME_MILLIS" ? 1e3 : 1e6);
  if (perSecond && type === "INT64") return (count: bigint) => spellLength(count, perSecond);
  if (type === "FLOAT") return widenFloat;
  if (!type?.endsWith("BYTE_ARRAY")) return undefined;
  return (stored: unknown) => (stored instanceof Uint8Array ? textOrBytes(stored) : stored);
}
