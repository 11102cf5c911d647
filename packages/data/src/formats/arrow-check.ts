/**
 * The Arrow library trusts the lengths that a file declares, so one damaged byte can send it round
 * a loop of billions. This walks the same FlatBuffers first, and throws where a length cannot be.
 * Field numbers are those of Arrow's File.fbs, Message.fbs and Schema.fbs.
 */
import type { Batch } from "@uwdata/flechette";
import { LIMITS, tooLarge } from "../limits.js";

const [SCHEMA, DICTIONARY_BATCH, RECORD_BATCH] = [1, 2, 3];
const UNION_TYPE = 14;
/** Columns of nulls or of runs have rows without bytes. */
const ROWS_WITHOUT_BYTES = 2 ** 16;

class Walker {
  readonly view: DataView;
  #unpacked = 0;
  /** Offsets may form a loop, so the visits are counted. */
  #visitsLeft: number;

  constructor(
    bytes: Uint8Array,
    readonly source: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#visitsLeft = bytes.length;
  }

  demand(sound: boolean): void {
    if (!sound) throw new Error("it declares a size that it does not have");
  }

  long(at: number): number {
    return Number(this.view.getBigInt64(at, true));
  }

  follow(at: number): number {
    return at + this.view.getInt32(at, true);
  }

  /** The position of a table's field, or 0 if the table or the field is absent. */
  field(table: number, index: number): number {
    if (table === 0) return 0;
    const directory = table - this.view.getInt32(table, true);
    const slot = 4 + 2 * index;
    const offset =
      slot < this.view.getInt16(directory, true) ? this.view.getInt16(directory + slot, true) : 0;
    return offset && table + offset;
  }

  child(table: number, index: number): number {
    const at = this.field(table, index);
    return at && this.follow(at);
  }

  /** The positions of a vector's items. */
  items(table: number, index: number, itemBytes: number): number[] {
    const vector = this.child(table, index);
    const count = vector && this.view.getUint32(vector, true);
    this.#visitsLeft -= count;
    this.demand(this.#visitsLeft >= 0 && vector + count * itemBytes <= this.view.byteLength);
    return Array.from({ length: count }, (_, item) => vector + 4 + item * itemBytes);
  }

  schema(table: number): void {
    this.items(table, 2, 4);
    for (const item of this.items(table, 1, 4)) this.#column(this.follow(item), 0);
  }

  /** Checks the message at a position, and returns where the next one starts, or 0 at the end. */
  message(from: number): number {
    const at = this.view.getInt32(from, true) === -1 ? from + 4 : from;
    const headerBytes = this.view.getUint32(at, true);
    if (headerBytes === 0) return 0;
    const message = this.follow(at + 4);
    const body = at + 4 + headerBytes;
    const bodyBytes = this.field(message, 3) && this.long(this.field(message, 3));
    this.demand(bodyBytes >= 0 && body + bodyBytes <= this.view.byteLength);
    this.items(message, 4, 4);
    const type = this.field(message, 1) && this.view.getUint8(this.field(message, 1));
    const header = this.child(message, 2);
    if (type === SCHEMA) this.schema(header);
    if (type === DICTIONARY_BATCH) this.#batch(this.child(header, 1), body, bodyBytes);
    if (type === RECORD_BATCH) this.#batch(header, body, bodyBytes);
    return body + bodyBytes;
  }

  #column(table: number, depth: number): void {
    this.demand(depth <= LIMITS.jsonDepth);
    this.items(table, 6, 4);
    const type = this.field(table, 2) && this.view.getUint8(this.field(table, 2));
    if (type === UNION_TYPE) this.items(this.child(table, 3), 1, 4);
    for (const item of this.items(table, 5, 4)) this.#column(this.follow(item), depth + 1);
  }

  #batch(table: number, body: number, bodyBytes: number): void {
    const packed = this.field(table, 3) !== 0;
    let bytes = 0;
    for (const buffer of this.items(table, 2, 16)) {
      const [offset, length] = [this.long(buffer), this.long(buffer + 8)];
      this.demand(offset >= 0 && length >= 0 && offset + length <= bodyBytes);
      bytes += packed && length > 0 ? Math.max(length, this.long(body + offset)) : length;
    }
    this.#unpacked += bytes;
    if (this.#unpacked > LIMITS.packedBytes)
      throw tooLarge(this.source, LIMITS.packedBytes, "Split it, or save it as CSV.");
    const counts = [...this.items(table, 1, 16), ...this.items(table, 4, 8), this.field(table, 0)];
    for (const at of counts)
      this.demand(
        at === 0 || (this.long(at) >= 0 && this.long(at) <= 8 * bytes + ROWS_WITHOUT_BYTES),
      );
  }
}

/** The position of the footer, or 0 in the stream format, which has none. */
function footerOf(bytes: Uint8Array, walker: Walker): number {
  if (String.fromCharCode(...bytes.subarray(0, 6)) !== "ARROW1") return 0;
  const end = bytes.length - 10;
  return walker.follow(end - walker.view.getInt32(end, true));
}

export function checkArrow(bytes: Uint8Array, source: string): void {
  const walker = new Walker(bytes, source);
  const footer = footerOf(bytes, walker);
  if (footer === 0) {
    for (let at = walker.message(0); at > 0 && at < bytes.length; ) at = walker.message(at);
    return;
  }
  walker.schema(walker.child(footer, 1));
  walker.items(footer, 4, 4);
  for (const block of [...walker.items(footer, 2, 24), ...walker.items(footer, 3, 24)]) {
    walker.message(walker.long(block));
  }
}

/**
 * A file may have its dictionaries after the rows that use them, as Polars writes it, but the
 * library looks for them only before. This puts copies of them in front of a checked file.
 */
export function withDictionariesFirst(bytes: Uint8Array, source: string): Uint8Array {
  const walker = new Walker(bytes, source);
  const footer = footerOf(bytes, walker);
  const dictionaries = walker.items(footer, 2, 24);
  const records = walker.items(footer, 3, 24);
  const firstRecord = records.length > 0 ? walker.long(records[0]) : Infinity;
  if (dictionaries.every((block) => walker.long(block) < firstRecord)) return bytes;

  const copies = dictionaries.map((block) =>
    bytes.subarray(walker.long(block), walker.message(walker.long(block))),
  );
  const aligned = (length: number): number => 8 * Math.ceil(length / 8);
  const shift = copies.reduce((sum, { length }) => sum + aligned(length), 8);
  walker.demand(shift <= 2 * bytes.length);
  const moved = new Uint8Array(shift + bytes.length);
  moved.set(bytes.subarray(0, 8));
  moved.set(bytes, shift);
  const view = new DataView(moved.buffer, shift);
  let at = 8;
  for (const [index, copy] of copies.entries()) {
    moved.set(copy, at);
    view.setBigInt64(dictionaries[index], BigInt(at), true);
    at += aligned(copy.length);
  }
  for (const block of records) view.setBigInt64(block, BigInt(walker.long(block) + shift), true);
  return moved;
}

/** Checks that the lists of a decoded batch lie within their items, as the library fills any span. */
export function checkLists({ type, length, offsets, sizes, children }: Batch<unknown>): void {
  if (!children) return;
  const items = children[0]?.length ?? 0;
  const ends = Array.from<number | bigint, number>(
    offsets ?? [],
    (offset, at) => Number(offset) + Number(sizes?.[at] ?? 0),
  );
  if ("stride" in type) ends.push(length * type.stride);
  const isUnion = "typeIds" in type;
  if (!isUnion && !ends.every((end) => end >= 0 && end <= items)) {
    throw new Error("a list declares a size that it does not have");
  }
  children.forEach(checkLists);
}
