import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  createRegistry,
  decodeModelFile,
  encodeModelFile,
  loadModel,
  ModelKind,
} from "../src/index.js";
import { crc32 } from "../src/model-file/checksum.js";

const fixture = new URL("fixtures/container-1.tracta", import.meta.url);
const saved = new Uint8Array(readFileSync(fixture));
const contents = {
  kind: "example",
  version: 2,
  meta: { label: "é" },
  arrays: {
    a: Uint8Array.of(1, 2, 3),
    b: Float64Array.of(0.1, -Infinity),
    c: Float32Array.of(0.5),
    d: Int32Array.of(-7),
  },
};
const refusal = expect.objectContaining({ name: "TractaError", code: "invalid-model" });

test("container version 1 is read and written as ever", () => {
  expect(decodeModelFile(saved)).toEqual(contents);
  expect(encodeModelFile(contents)).toEqual(saved);
});

test("any arrays come back, from bytes at any alignment", () => {
  const array = fc.oneof(fc.float64Array(), fc.float32Array(), fc.int32Array(), fc.uint8Array());
  const views = fc.dictionary(
    fc.string(),
    array.map((whole) => whole.subarray(1)),
  );
  const returns = fc.property(views, fc.string({ unit: "binary" }), (arrays, meta) => {
    const bytes = Uint8Array.of(0, ...encodeModelFile({ ...contents, meta, arrays }));
    const file = decodeModelFile(bytes.subarray(1));
    expect([file.meta, Object.entries(file.arrays)]).toEqual([meta, Object.entries(arrays)]);
  });
  fc.assert(returns, { seed: 1 });
});

test("the checksum is gzip's", () => {
  const agrees = fc.property(fc.uint8Array({ maxLength: 99, size: "max" }), (bytes) => {
    expect(crc32(bytes)).toBe(gzipSync(bytes).subarray(-8).readUInt32LE());
  });
  fc.assert(agrees, { seed: 1 });
});

test("every truncation, every flipped bit and an extra byte are refused", () => {
  for (let at = 0; at < saved.length; at++) {
    expect(() => decodeModelFile(saved.subarray(0, at))).toThrow(/is empty|is cut short/);
    for (let bit = 0; bit < 8; bit++) {
      expect(() => decodeModelFile(saved.with(at, saved[at] ^ (1 << bit)))).toThrow(refusal);
    }
  }
  expect(() => decodeModelFile(Uint8Array.of(...saved, 0))).toThrow(refusal);
});

test("scattered damage is refused", () => {
  const places = fc.uniqueArray(fc.nat(saved.length - 1), { minLength: 2 });
  const refused = fc.property(places, fc.integer({ min: 1, max: 255 }), (damaged, mask) => {
    const bytes = saved.map((byte, at) => (damaged.includes(at) ? byte ^ mask : byte));
    expect(() => decodeModelFile(bytes)).toThrow(refusal);
  });
  fc.assert(refused, { seed: 1, numRuns: 1000 });
});

test("loading goes through the registered kind, and explains what it cannot open", async () => {
  const load = (name, version, open) => {
    const register = (host) => host.add(ModelKind, name, () => ({ version, open }));
    return loadModel(fixture, {
      registry: createRegistry([{ name: "p", apiVersion: 1, register }]),
    });
  };
  expect(await load("example", 3, (file) => file.meta)).toEqual(contents.meta);
  await expect(load("other", 2)).rejects.toThrow('kind "example". Add the plugin');
  await expect(load("example", 1)).rejects.toThrow("reads up to 1");
  await expect(load("example", 2, (file) => file.meta.no.such)).rejects.toEqual(refusal);
});
