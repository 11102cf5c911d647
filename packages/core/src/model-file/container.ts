/** The container that every model is saved in. `docs/model-file.md` gives the layout. */
import { TractaError } from "../errors.js";
import { identifyFile } from "../files/signatures.js";
import { crc32 } from "./checksum.js";

/** An array that a model file can hold. */
export type StoredArray = Float64Array | Float32Array | Int32Array | Uint8Array;

/** The contents of a model file. */
export interface ModelFile {
  /** Names the model kind that opens it. */
  readonly kind: string;
  /** The version of that kind's format, from 1. */
  readonly version: number;
  /** Anything that JSON can hold. After loading, its shape is the model kind's to check. */
  readonly meta: unknown;
  readonly arrays: Readonly<Record<string, StoredArray>>;
}

const ARRAY_TYPES = { f64: Float64Array, f32: Float32Array, i32: Int32Array, u8: Uint8Array };
type ArrayType = keyof typeof ARRAY_TYPES;

interface Header extends Omit<ModelFile, "arrays"> {
  readonly arrays: readonly { name: string; type: ArrayType; length: number }[];
}

// The first byte is not text and the last is a line feed, so a text-mode copy is noticed.
const MAGIC = [0x89, 0x54, 0x52, 0x41, 0x43, 0x54, 0x41, 0x0a];
const CONTAINER_VERSION = 1;
const HEADER_START = 16;
const CHECKSUM_BYTES = 4;
const MAX_HEADER_BYTES = 2 ** 28;
const MAX_FILE_BYTES = 2 ** 31 - 1;

const aligned = (offset: number): number => Math.ceil(offset / 8) * 8;

/** Where each array starts, and then where the checksum does. */
function layOut(headerBytes: number, arrays: Header["arrays"]): number[] {
  const offsets = [aligned(HEADER_START + headerBytes)];
  for (const [index, { type, length }] of arrays.entries()) {
    offsets.push(aligned(offsets[index] + length * ARRAY_TYPES[type].BYTES_PER_ELEMENT));
  }
  return offsets;
}

function typeOf(name: string, array: StoredArray): ArrayType {
  for (const [type, { name: className }] of Object.entries(ARRAY_TYPES)) {
    if (array?.[Symbol.toStringTag] === className) return type as ArrayType;
  }
  throw new TractaError("invalid-model", `The array "${name}" is of a type that cannot be saved.`);
}

/** Turns a model's contents into the bytes of its file. */
export function encodeModelFile({ kind, version, meta, arrays }: ModelFile): Uint8Array {
  const entries = Object.entries(arrays);
  const header: Header = {
    ...{ kind, version, meta },
    arrays: entries.map(([name, array]) => ({
      name,
      type: typeOf(name, array),
      length: array.length,
    })),
  };
  const text = new TextEncoder().encode(JSON.stringify(header));
  const offsets = layOut(text.length, header.arrays);
  const end = offsets[entries.length];
  if (text.length > MAX_HEADER_BYTES || end + CHECKSUM_BYTES > MAX_FILE_BYTES) {
    throw new TractaError(
      "limit-exceeded",
      `The model needs ${end} bytes, but a model file holds at most 2 GiB, of which 256 MiB in its header. Fit a smaller model.`,
    );
  }

  const bytes = new Uint8Array(end + CHECKSUM_BYTES);
  const view = new DataView(bytes.buffer);
  bytes.set(MAGIC);
  view.setUint32(8, CONTAINER_VERSION, true);
  view.setUint32(12, text.length, true);
  bytes.set(text, HEADER_START);
  // Typed arrays are little-endian on every platform that runs WebAssembly SIMD.
  for (const [index, [, array]] of entries.entries()) {
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), offsets[index]);
  }
  view.setUint32(end, crc32(bytes.subarray(0, end)), true);
  return bytes;
}

/** Whether these bytes, of which eight suffice, begin a model file of any kind. */
export function isModelFile(head: Uint8Array): boolean {
  return MAGIC.every((byte, index) => head[index] === byte);
}

function parseHeader(text: Uint8Array): Header | undefined {
  try {
    const header: Header = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(text));
    const sound =
      typeof header.kind === "string" &&
      Number.isSafeInteger(header.version) &&
      header.version >= 1 &&
      header.arrays.every(
        ({ name, type, length }) =>
          typeof name === "string" &&
          Object.hasOwn(ARRAY_TYPES, type) &&
          Number.isSafeInteger(length) &&
          length >= 0,
      );
    return sound ? header : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Checks and unpacks the bytes of a model file. It runs no code from them, and allocates no more
 * than their length.
 *
 * @param source - How messages refer to the file.
 */
export function decodeModelFile(bytes: Uint8Array, source = "The model file"): ModelFile {
  const refuse = (problem: string, remedy = "Copy or fit it again."): TractaError =>
    new TractaError("invalid-model", `${source} ${problem}. ${remedy}`);

  if (bytes.length === 0) throw refuse("is empty");
  if (MAGIC.some((byte, index) => index < bytes.length && bytes[index] !== byte)) {
    const sort = identifyFile(bytes);
    throw refuse(
      `is ${sort ? `${sort.name}, ` : ""}not a Tracta model`,
      "Give a file that Tracta saved.",
    );
  }
  if (bytes.length < HEADER_START) throw refuse("is cut short");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const version = view.getUint32(8, true);
  if (version !== CONTAINER_VERSION) {
    throw refuse(`is damaged, or from a newer release (container ${version})`, "Update Tracta.");
  }
  const headerBytes = view.getUint32(12, true);
  if (headerBytes > MAX_HEADER_BYTES) throw refuse("is damaged: its header is past 256 MiB");
  if (HEADER_START + headerBytes > bytes.length) throw refuse("is cut short");
  const header = parseHeader(bytes.subarray(HEADER_START, HEADER_START + headerBytes));
  if (!header) throw refuse("is damaged: its header is unreadable");

  const offsets = layOut(headerBytes, header.arrays);
  const end = offsets[header.arrays.length];
  if (end + CHECKSUM_BYTES > bytes.length) {
    throw refuse(`is cut short: it has ${bytes.length} of its ${end + CHECKSUM_BYTES} bytes`);
  }
  const intact = view.getUint32(end, true) === crc32(bytes.subarray(0, end));
  if (!intact || end + CHECKSUM_BYTES < bytes.length) {
    throw refuse("is damaged: its checksum does not match");
  }

  const arrays: Record<string, StoredArray> = Object.create(null);
  for (const [index, { name, type, length }] of header.arrays.entries()) {
    const array = new ARRAY_TYPES[type](length);
    const start = offsets[index];
    new Uint8Array(array.buffer).set(bytes.subarray(start, start + array.byteLength));
    arrays[name] = array;
  }
  return { kind: header.kind, version: header.version, meta: header.meta, arrays };
}
