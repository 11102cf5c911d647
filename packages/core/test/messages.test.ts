import { inspect } from "node:util";
import { expect, test } from "vitest";
import { hideSecrets, option, quote, readBytes, TractaError, wordOptions } from "../src/index.js";

test("an error carries its options, and a front end words them", () => {
  const column = 'the option `x` "q"';
  const message = `Column ${quote(column)} needs ${option("types", { [column]: "date" })} or ${option("header")}.`;
  expect(new TractaError("invalid-data", message).options).toEqual([
    { name: "types", value: { [column]: "date" } },
    { name: "header" },
  ]);
  expect(wordOptions(message, ({ name }) => (name === "types" ? "a kind" : undefined))).toBe(
    `Column ${quote(column)} needs a kind or the option \`header\`.`,
  );
});

test.each([
  "https://ann:hunter2@files.example/a.csv",
  "https://ann:p@ss/hunter2@files.example/a.csv",
  "https://ann:my hunter2@files.example/a.csv",
  "https://hunter2@files.example/a.csv",
  "rediss://:hunter2@cache.example:6380/0",
  "https://files.example/a.csv?sv=1&sig=hunter2",
  "https://files.example/a.csv?hunter2",
  "https://files.example/a.csv#access_token=hunter2",
  "exports/a.csv?token=hunter2",
])("no error prints the secret of %s", async (address) => {
  // Node takes each for a path, so nothing is requested.
  const error = await readBytes(address).catch((thrown) => thrown);
  expect(error.code).toBe("file-error");
  expect(inspect(error)).not.toContain("hunter2");
  expect(error.message).toMatch(/a\.csv|cache\.example/);
});

test("cutting a long address short uncovers no password", () => {
  expect(quote(`redis://user:${"hunter2".repeat(20)}@host`)).toBe('"redis://***@host"');
});

test.each(["Is it ann@clinic.example?", "churn?=yes", "https://example.org/@scope/a.csv"])(
  "leaves %s alone",
  (text) => expect(hideSecrets(text)).toBe(text),
);
