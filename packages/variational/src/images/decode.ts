/** PNG and JPEG files as upright pixels. */
import jpeg from "jpeg-js";
import { PNG } from "pngjs";
import type { Picture } from "./contract.js";

interface Rgba {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8Array;
  /** A zero, and then a TIFF directory. */
  readonly exifBuffer?: Uint8Array;
}

const ORIENTATION_TAG = 0x112;

/** From 1, upright, to 8. A camera stores the sensor's rows, and says here how it was held. */
function orientationOf(exif?: Uint8Array): number {
  if (!exif || exif.length < 11) return 1;
  const tiff = new DataView(exif.buffer, exif.byteOffset + 1, exif.length - 1);
  const little = tiff.getUint8(0) === 0x49;
  const directory = tiff.getUint32(4, little);
  if (directory + 2 > tiff.byteLength) return 1;
  const end = Math.min(tiff.byteLength, directory + 2 + 12 * tiff.getUint16(directory, little));
  for (let entry = directory + 2; entry + 12 <= end; entry += 12)
    if (tiff.getUint16(entry, little) === ORIENTATION_TAG) return tiff.getUint16(entry + 8, little);
  return 1;
}

/** Gives three channels. What is transparent becomes white. */
export function decodePicture(bytes: Uint8Array): Picture {
  const { width, height, data, exifBuffer }: Rgba =
    bytes[0] === 0xff ? jpeg.decode(bytes, { useTArray: true }) : PNG.sync.read(Buffer.from(bytes));
  const orientation = orientationOf(exifBuffer);
  const mirrored = [2, 3, 7, 8].includes(orientation);
  const flipped = [3, 4, 6, 7].includes(orientation);
  const turned = [5, 6, 7, 8].includes(orientation);
  const values = new Uint8Array(3 * width * height);
  for (let from = 0, row = 0; row < height; row++) {
    const y = flipped ? height - 1 - row : row;
    for (let column = 0; column < width; column++, from += 4) {
      const x = mirrored ? width - 1 - column : column;
      const to = 3 * (turned ? x * height + y : y * width + x);
      const opacity = data[from + 3] / 255;
      for (let channel = 0; channel < 3; channel++)
        values[to + channel] = 255.5 - opacity * (255 - data[from + channel]);
    }
  }
  return { shape: turned ? [width, height, 3] : [height, width, 3], values };
}
