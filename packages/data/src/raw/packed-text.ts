import type { Entries, PlainSpelling } from "./raw-column.js";

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

export function decodeText(bytes: Uint8Array, start: number, end: number): string {
  // The decoder's call costs more than a short ASCII text does.
  if (end - start <= 12) {
    let text = "";
    let at = start;
    while (at < end && bytes[at] < 128) text += String.fromCharCode(bytes[at++]);
    if (at === end) return text;
  }
  return decoder.decode(bytes.subarray(start, end));
}

/** Texts as UTF-8, end to end. Entry `i` runs from `offsets[i]` to `offsets[i + 1]`. */
export class PackedText implements Entries {
  readonly count: number;

  constructor(
    readonly bytes: Uint8Array,
    readonly offsets: Int32Array,
  ) {
    this.count = offsets.length - 1;
  }

  static from(texts: readonly string[]): PackedText {
    const encoder = new TextEncoder();
    const joined = texts.join("");
    const offsets = new Int32Array(texts.length + 1);
    const ascii = !/[\u0080-\uffff]/.test(joined);
    const bytes = ascii ? encoder.encode(joined) : new Uint8Array(joined.length * 3);
    for (let entry = 0; entry < texts.length; entry++) {
      const [text, start] = [texts[entry], offsets[entry]];
      const length = ascii ? text.length : encoder.encodeInto(text, bytes.subarray(start)).written;
      offsets[entry + 1] = start + length;
    }
    return new PackedText(ascii ? bytes : bytes.slice(0, offsets[texts.length]), offsets);
  }

  text(entry: number): string {
    return decodeText(this.bytes, this.offsets[entry], this.offsets[entry + 1]);
  }

  plainNumbers(spelling: PlainSpelling): Float64Array {
    const { bytes, offsets, count } = this;
    // Local, as a bundler would turn module constants into variables.
    const PLUS = 43;
    const MINUS = 45;
    const POINT = 46;
    const ZERO = 48;
    const LOWER_E = 101;
    const values = new Float64Array(count).fill(NaN);
    let { fewestDecimals, mostDecimals, doubtfulPoint, certainPoint } = spelling;
    for (let entry = 1; entry < count; entry++) {
      const end = offsets[entry + 1];
      let at = offsets[entry];
      const negative = bytes[at] === MINUS;
      at += +negative;
      const first = at;
      let digits = 0;
      let point = -1;
      for (; at < end; at++) {
        const digit = bytes[at] - ZERO;
        if (digit >>> 0 < 10) digits = digits * 10 + digit;
        else if (digit === POINT - ZERO && point < 0) point = at;
        else break;
      }
      const wholeDigits = (point < 0 ? at : point) - first;
      const fractionDigits = point < 0 ? 0 : at - point - 1;
      const leadingZero = bytes[first] === ZERO;
      // 007, and a whole number too long for a double, may be codes.
      if (wholeDigits <= 0 || (leadingZero && wholeDigits > 1) || wholeDigits > 15) continue;

      let power = 0;
      if (at < end) {
        // Without a point or a sign, 12E3 may be a code too.
        if ((bytes[at] | 32) !== LOWER_E || end - at > 5) continue;
        const sign = bytes[++at];
        if (sign === MINUS || sign === PLUS) at++;
        else if (point < 0) continue;
        if (at >= end) continue;
        for (; at < end && (bytes[at] - ZERO) >>> 0 < 10; at++)
          power = power * 10 + bytes[at] - ZERO;
        if (at < end || power > 290) continue;
        if (sign === MINUS) power = -power;
      }
      // Clinger's fast path: one operation on two exact doubles is correctly rounded.
      const scale = power - fractionDigits;
      let size: number;
      if (digits >= 2 ** 53 || scale < -22 || scale > 22)
        size = Number(decodeText(bytes, first, end));
      else size = scale < 0 ? digits / POWERS_OF_TEN[-scale] : digits * POWERS_OF_TEN[scale];
      // A branch on the sign would be mispredicted half the time. Adding 0 turns -0 into 0.
      values[entry] = size * (1 - 2 * +negative) + 0;

      const decimals = scale < 0 ? -scale : 0;
      if (decimals < fewestDecimals) fewestDecimals = decimals;
      if (decimals > mostDecimals) mostDecimals = decimals;
      if (point < 0) continue;
      if (end - point === 4 && fractionDigits === 3 && wholeDigits <= 3 && !leadingZero) {
        doubtfulPoint = true;
      } else certainPoint = true;
    }
    Object.assign(spelling, { fewestDecimals, mostDecimals, doubtfulPoint, certainPoint });
    return values;
  }
}
