/** The safetensors format: a length of 8 bytes, a JSON header, and the tensors end to end. */
import { isRecord, quote, type TractaError } from "@tracta/core";
import type { OpenedFile } from "./contract.js";

export interface StoredTensor {
  readonly name: string;
  /** The names of tensors that were left out because they are this one. */
  readonly aliases: readonly string[];
  readonly shape: readonly number[];
  /** Fills `target` with the next values. What is left unread is skipped. */
  read(target: Float32Array): Promise<void>;
}

type Fault = (fault: string, cut?: boolean) => TractaError;

interface Entry {
  readonly name: string;
  readonly aliases: string[];
  readonly type: string;
  readonly shape: number[];
  readonly start: number;
  readonly end: number;
}

const MOST_HEADER_BYTES = 100_000_000;
const TYPE_BYTES = new Map([
  ["F32", 4],
  ["F16", 2],
  ["BF16", 2],
]);

class ByteReader {
  position = 0;
  #piece: Uint8Array = new Uint8Array(0);
  readonly #pieces: AsyncGenerator<Uint8Array>;

  constructor(
    { pieces }: OpenedFile,
    readonly fault: Fault,
  ) {
    this.#pieces = (async function* () {
      yield* pieces;
    })();
  }

  async take(count: number, target?: Uint8Array): Promise<void> {
    for (let done = 0; done < count; ) {
      if (this.#piece.length === 0) {
        const next = await this.#pieces.next();
        if (next.done) throw this.fault(`is cut short, after ${this.position} bytes`, true);
        this.#piece = next.value;
      }
      const part = this.#piece.subarray(0, count - done);
      target?.set(part, done);
      this.#piece = this.#piece.subarray(part.length);
      done += part.length;
      this.position += part.length;
    }
  }

  async bytes(count: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(count);
    await this.take(count, bytes);
    return bytes;
  }

  async close(): Promise<void> {
    await this.#pieces.return(undefined);
  }
}

const isCounts = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((item) => Number.isSafeInteger(item) && item >= 0);

function parseHeader(bytes: Uint8Array, fault: Fault): Entry[] {
  let header: unknown;
  try {
    header = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    // The next line says so.
  }
  if (!isRecord(header)) throw fault("has a damaged header");
  const aliasesOf = new Map<unknown, string[]>();
  for (const [alias, kept] of Object.entries(
    isRecord(header.__metadata__) ? header.__metadata__ : {},
  )) {
    if (Object.hasOwn(header, alias)) continue;
    if (!aliasesOf.has(kept)) aliasesOf.set(kept, []);
    aliasesOf.get(kept)?.push(alias);
  }
  const entries = Object.entries(header)
    .filter(([name]) => name !== "__metadata__")
    .map(([name, entry]): Entry => {
      const { dtype, shape, data_offsets: span } = isRecord(entry) ? entry : ({} as never);
      if (!isCounts(shape) || !isCounts(span) || span.length !== 2 || span[1] < span[0]) {
        throw fault(`describes ${quote(name)} wrongly`);
      }
      const width = TYPE_BYTES.get(String(dtype));
      if (width && shape.reduce((size, side) => size * side, width) !== span[1] - span[0]) {
        throw fault(`gives ${quote(name)} ${span[1] - span[0]} bytes for the shape [${shape}]`);
      }
      const aliases = aliasesOf.get(name) ?? [];
      return { name, aliases, type: String(dtype), shape, start: span[0], end: span[1] };
    })
    .sort((a, b) => a.start - b.start || a.end - b.end);
  const misplaced = entries.find(({ start }, at) => start !== (entries[at - 1]?.end ?? 0));
  if (misplaced) throw fault(`has a gap or an overlap before ${quote(misplaced.name)}`);
  return entries;
}

function widenHalves(halves: Uint16Array, type: string, target: Float32Array): void {
  const bits = new Uint32Array(target.buffer, target.byteOffset, target.length);
  for (let at = 0; at < halves.length; at++) {
    const half = halves[at];
    if (type === "BF16") bits[at] = half << 16;
    else if ((half & 0x7c00) === 0x7c00)
      bits[at] = ((half & 0x8000) << 16) | 0x7f800000 | ((half & 0x3ff) << 13);
    else {
      // As a float32 these bits are too small by the difference of the two exponents' biases.
      bits[at] = ((half & 0x8000) << 16) | ((half & 0x7fff) << 13);
      target[at] *= 2 ** 112;
    }
  }
}

/** Goes through the tensors in the file's order, holding none of them. */
export async function* readSafetensors(
  file: OpenedFile,
  fault: Fault,
): AsyncGenerator<StoredTensor> {
  const reader = new ByteReader(file, fault);
  try {
    const start = await reader.bytes(8);
    const length = Number(new DataView(start.buffer).getBigUint64(0, true));
    if (new TextDecoder().decode(start) === "version ") {
      throw fault("is a Git LFS pointer, and not the weights");
    }
    if (length > MOST_HEADER_BYTES) throw fault("is not a safetensors file");
    const entries = parseHeader(await reader.bytes(length), fault);
    const base = reader.position;
    const size = base + (entries.at(-1)?.end ?? 0);
    if (file.size !== undefined && file.size !== size) {
      const state = file.size < size ? "is cut short" : "is too long";
      throw fault(
        `${state}: it has ${file.size} bytes, and its header says ${size}`,
        file.size < size,
      );
    }
    for (const { name, aliases, type, shape, end } of entries) {
      const read = async (target: Float32Array): Promise<void> => {
        if (!TYPE_BYTES.has(type)) {
          throw fault(
            `holds ${quote(name)} as ${quote(type)}, and only F32, F16 and BF16 are read`,
          );
        }
        const { buffer, byteOffset, byteLength } = target;
        if (type === "F32") await reader.take(byteLength, new Uint8Array(buffer, byteOffset));
        else
          widenHalves(new Uint16Array((await reader.bytes(byteLength / 2)).buffer), type, target);
      };
      yield { name, aliases, shape, read };
      await reader.take(base + end - reader.position);
    }
  } finally {
    await reader.close();
  }
}

export function writeSafetensors(
  tensors: Readonly<Record<string, { shape: readonly number[]; values: ArrayLike<number> }>>,
): Uint8Array {
  const header: Record<string, object> = { __metadata__: { format: "pt" } };
  let size = 0;
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    header[name] = { dtype: "F32", shape, data_offsets: [size, size + 4 * values.length] };
    size += 4 * values.length;
  }
  const text = new TextEncoder().encode(JSON.stringify(header));
  let at = 8 + 8 * Math.ceil(text.length / 8);
  const bytes = new Uint8Array(at + size).fill(32, 8, at);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(at - 8), true);
  bytes.set(text, 8);
  for (const { values } of Object.values(tensors)) {
    new Float32Array(bytes.buffer, at).set(values);
    at += 4 * values.length;
  }
  return bytes;
}
