/** The numbers of a block as bytes, where that loses nothing. `narrowCircuit` makes blocks so. */
import type { Block } from "./circuit.js";
import {
  COARSE_STEP,
  distributionsOf,
  fromLevels,
  LEVEL_COUNT,
  NO_LEVEL,
  toLevels,
} from "./levels.js";

/** Bytes from this one on start a code of two bytes, apart from the last, which is a zero. */
const FIRST_FINE = LEVEL_COUNT / COARSE_STEP;
const ZERO = 255;

const normalsIn = (block: Block): number =>
  block.kind === "input" && block.family === "gaussian" ? block.variables.length : 0;

/** Per unit: the mean in float64, and the covariance's lower triangle in float32. */
const bytesPerNormal = (size: number): number => 8 * size + 2 * size * (size + 1);

/** Visits each stored number of some normals: its place in the bytes, and its places in the block. */
function forEachOfNormals(
  units: number,
  size: number,
  visit: (offset: number, at: number, mirrored?: number) => void,
): void {
  for (let unit = 0, offset = 0; unit < units; unit++) {
    const mean = unit * (size + size * size);
    for (let at = 0; at < size; at++, offset += 8) visit(offset, mean + at);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column <= row; column++, offset += 4)
        visit(offset, mean + size + row * size + column, mean + size + column * size + row);
    }
  }
}

function encode(block: Block, values: Float64Array): Uint8Array | undefined {
  const size = normalsIn(block);
  if (size > 0) {
    const view = new DataView(new ArrayBuffer(block.units * bytesPerNormal(size)));
    forEachOfNormals(block.units, size, (offset, at, mirrored) => {
      if (mirrored === undefined) view.setFloat64(offset, values[at], true);
      else view.setFloat32(offset, values[at], true);
    });
    return new Uint8Array(view.buffer);
  }
  const distributions = distributionsOf(block, values.length);
  if (!distributions) return undefined;
  const bytes = new Uint8Array(2 * values.length);
  let length = 0;
  for (const level of toLevels(values, distributions)) {
    if (level === NO_LEVEL) bytes[length++] = ZERO;
    else if (level % COARSE_STEP === 0) bytes[length++] = level / COARSE_STEP;
    else {
      bytes[length++] = FIRST_FINE + (level >> 8);
      bytes[length++] = level & 255;
    }
  }
  return bytes.subarray(0, length);
}

/** Undefined unless the bytes give back the very same numbers. */
export function pack(block: Block, values: Float64Array): Uint8Array | undefined {
  const bytes = encode(block, values);
  const restored = bytes && unpack(block, values.length, bytes);
  return restored?.every((value, at) => value === values[at]) ? bytes : undefined;
}

/** Undefined if the bytes do not hold `count` numbers of such a block. They need not be trusted. */
export function unpack(block: Block, count: number, bytes: Uint8Array): Float64Array | undefined {
  const { units } = block;
  const size = normalsIn(block);
  if (!(units > 0 && count > 0 && count % units === 0)) return undefined;
  if (size > 0) {
    if (count !== units * (size + size * size) || bytes.length !== units * bytesPerNormal(size))
      return undefined;
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const values = new Float64Array(count);
    forEachOfNormals(units, size, (offset, at, mirrored) => {
      values[at] =
        mirrored === undefined ? view.getFloat64(offset, true) : view.getFloat32(offset, true);
      values[mirrored ?? at] = values[at];
    });
    return values;
  }
  const distributions = distributionsOf(block, count);
  if (!distributions || count > bytes.length) return undefined;
  const levels = new Int16Array(count);
  let used = 0;
  for (let at = 0; at < count; at++) {
    const byte = bytes[used++];
    if (byte < FIRST_FINE) levels[at] = byte * COARSE_STEP;
    else levels[at] = byte === ZERO ? NO_LEVEL : ((byte - FIRST_FINE) << 8) | bytes[used++];
  }
  return used === bytes.length ? fromLevels(levels, distributions) : undefined;
}
