import { expect, test } from "vitest";
import { tabulate } from "../src/cli/terminal/text.js";

test("a table lines up around combining marks, full-width forms and joined emoji", () => {
  const cells = ["abcd", "cafe\u0301", "ＡＢ", "👩‍🔬ab"];
  expect(tabulate(cells.map((cell) => [cell, "|"]))).toEqual(cells.map((cell) => `${cell}  |`));
});
