/**
 * Binary and coded tables have one character in each cell. Their rows are equally long, so every
 * cell's place is known without a scan, once the rows are seen to have that shape.
 */

/** The length of such a row if one starts at `from`, with its line break. */
export function narrowRowLength(
  bytes: Uint8Array,
  from: number,
  limit: number,
  width: number,
): number {
  const end = from + 2 * width - 1;
  return end + 1 < limit && bytes[end] === 13 && bytes[end + 1] === 10 ? 2 * width + 1 : 2 * width;
}

/** How many rows in a run, up to `most`, have a digit or a letter in each cell and nothing else. */
export function countNarrowRows(
  bytes: Uint8Array,
  from: number,
  most: number,
  width: number,
  rowLength: number,
  delimiter: number,
): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const delimiters = delimiter | (delimiter << 16);
  const endsInCrLf = rowLength > 2 * width;
  for (let row = 0; row < most; row++) {
    let at = from + row * rowLength;
    const last = at + 2 * width - 2;
    if (bytes[at + rowLength - 1] !== 10 || (endsInCrLf && bytes[last + 1] !== 13)) return row;
    // A word holds two cells and their separators. Bit 7 of each half stays set while its cell
    // is at least "0" and is no separator.
    let sound = 0x00800080;
    let foreign = 0;
    for (; at + 4 <= last; at += 4) {
      const word = view.getInt32(at, true);
      const cells = word & 0x00ff00ff;
      foreign |= ((word >> 8) & 0x00ff00ff) ^ delimiters;
      sound &= (cells + 0x00500050) & ((cells ^ delimiters) + 0x007f007f);
    }
    if (foreign !== 0 || sound !== 0x00800080) return row;
    if (at < last && bytes[at + 1] !== delimiter) return row;
    for (; at <= last; at += 2) if (bytes[at] < 48 || bytes[at] === delimiter) return row;
  }
  return most;
}
