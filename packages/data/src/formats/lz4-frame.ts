import { LIMITS } from "../limits.js";

const MAGIC = 0x184d2204;
const [HAS_DICTIONARY, HAS_SIZE, HAS_BLOCK_CHECKSUMS] = [1, 8, 16];

/**
 * Unpacks an LZ4 frame, as Feather files hold. Its blocks may copy from earlier blocks, which the
 * block decoder of the Parquet library does not allow.
 */
export function decodeLz4Frame(input: Uint8Array): Uint8Array {
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  const damaged = (): Error => new Error("its LZ4 data is damaged");
  if (view.getUint32(0, true) !== MAGIC) throw damaged();
  const flags = input[4];
  let at = 7 + (flags & HAS_SIZE ? 8 : 0) + (flags & HAS_DICTIONARY ? 4 : 0);
  let output = new Uint8Array(input.length * 2);
  let length = 0;

  function reserve(more: number): void {
    if (length + more <= output.length) return;
    if (length + more > LIMITS.documentBytes) throw new Error("a buffer unpacks past 512 MiB");
    const larger = new Uint8Array((length + more) * 2);
    larger.set(output);
    output = larger;
  }
  function copyInput(count: number): void {
    if (at + count > input.length) throw damaged();
    reserve(count);
    for (const end = at + count; at < end; ) output[length++] = input[at++];
  }
  function readCount(nibble: number): number {
    let count = nibble;
    for (let more = nibble === 15; more; more = input[at++] === 255) count += view.getUint8(at);
    return count;
  }

  for (let size = view.getInt32(at, true); size !== 0; size = view.getInt32(at, true)) {
    at += 4;
    const end = at + (size & 0x7fffffff);
    // The top bit marks a block that is stored as it is.
    if (size < 0) copyInput(end - at);
    while (at < end) {
      const token = view.getUint8(at++);
      copyInput(readCount(token >> 4));
      if (at >= end) break;
      const distance = view.getUint16(at, true);
      at += 2;
      const count = readCount(token & 15) + 4;
      if (distance === 0 || distance > length) throw damaged();
      reserve(count);
      for (const last = length + count; length < last; length++)
        output[length] = output[length - distance];
    }
    if (flags & HAS_BLOCK_CHECKSUMS) at += 4;
  }
  return output.slice(0, length);
}
