import { TractaError } from "@tracta/core";
import { expect } from "vitest";
import { encodeTable, readTable } from "../src/index.js";

export const bytesOf = (text) => (typeof text === "string" ? new TextEncoder().encode(text) : text);
export const read = (text, options?) => readTable(bytesOf(text), options);
export const cells = (table, name) => table.toObjects().map((row) => row[name]);
export const kinds = (table) => table.columns.map(({ kind }) => kind);
export const names = (table) => table.columns.map(({ name }) => name);

export async function collect(iterable) {
  const all = [];
  for await (const item of iterable) all.push(item);
  return all;
}

export async function* inPieces(text, size) {
  const bytes = bytesOf(text);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export const encode = async (table, options?) =>
  Buffer.concat(await collect(encodeTable(table, options)));

export async function expectRefusal(work, code, message) {
  const error = await Promise.resolve()
    .then(() => (typeof work === "function" ? work() : work))
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  expect(error).toBeInstanceOf(TractaError);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
}
