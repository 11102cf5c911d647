import { expect, test } from "vitest";
import { readSettings } from "../src/index.js";

const rules = {
  states: { type: "integer", min: 1, max: 8, description: "" },
  rate: { type: "number", description: "" },
  prune: { type: "boolean", description: "" },
  mode: { type: "string", choices: ["a", "b"], description: "" },
};

test("text is converted, and what is left out stays out", () => {
  const values = { states: "8", rate: 0, prune: "false", mode: undefined };
  expect(readSettings("fit", rules, values)).toStrictEqual({ states: 8, rate: 0, prune: false });
});

test.each([
  [{ state: 1 }, '"state" is not an option of fit. It takes "states"'],
  [{ states: 9 }, "a whole number from 1 to 8"],
  [{ states: 1.5 }, "a whole number"],
  [{ rate: "" }, "a number"],
  [{ rate: NaN }, "a number"],
  [{ prune: 1 }, "true or false"],
  [{ mode: "\u001b[2J" }, 'one of "a", "b", not "\\u001b[2J"'],
  [null, "must be an object"],
])("%j is refused", (values, message) => {
  expect(() => readSettings("fit", rules, values)).toThrow(
    expect.objectContaining({ code: "invalid-option", message: expect.stringContaining(message) }),
  );
});
