let tables: Int32Array | undefined;

function buildTables(): Int32Array {
  const built = new Int32Array(4 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++)
      remainder = (remainder >>> 1) ^ (-(remainder & 1) & 0xedb88320);
    built[byte] = remainder;
  }
  for (let index = 256; index < built.length; index++) {
    built[index] = (built[index - 256] >>> 8) ^ built[built[index - 256] & 255];
  }
  return built;
}

/** The CRC-32 of zip and PNG, four bytes at a step. */
export function crc32(bytes: Uint8Array): number {
  tables ??= buildTables();
  const table = tables;
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = -1;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc ^= words.getInt32(at, true);
    crc =
      table[768 + (crc & 255)] ^
      table[512 + ((crc >>> 8) & 255)] ^
      table[256 + ((crc >>> 16) & 255)] ^
      table[crc >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 255];
  return ~crc >>> 0;
}
