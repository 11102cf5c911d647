import { expectClose } from "@tracta/testing";
import { expect, test } from "vitest";
import { fitClassifier, fitKernelClassifier, fitKernelComponents } from "../src/index.js";
import { countSubstrings, innerProduct } from "../src/kernels/strings.js";
import { draw, mean, rowsOf, sum, upTo } from "./support.js";

const { x, y, data } = draw({ classes: 2, columns: 30 });
const fresh = draw({ rows: 5, classes: 2, columns: 30, seed: 5 });
const distance = (a, b) => Math.hypot(...a.map((value, at) => value - b[at]));
const distancesOf = (points) =>
  rowsOf(
    points.map((point) => x.map((other) => distance(point, other))),
    y,
  );
const scoresOf = async (model, rows) =>
  (await model.predict(rows)).map(({ scores }) => Object.values(scores));

const stringKernel = (first, second, length) =>
  innerProduct(countSubstrings(first, length), countSubstrings(second, length));

test("the string kernel counts overlapping substrings", () => {
  expect([
    stringKernel("ABAB", "BABA", 2),
    stringKernel("ABAB", "ABAB", 2),
    stringKernel("AB", "AB", 3),
  ]).toEqual([4, 5, 0]);
});

test.each([
  [
    "nearest-neighbour",
    (point, own) => -Math.log(Math.min(...own.map((other) => distance(point, other)))),
  ],
  [
    "centroid",
    (point, own) =>
      -(
        distance(
          point,
          upTo(30).map((at) => mean(own.map((row) => row[at]))),
        ) ** 2
      ),
  ],
  [
    "medoid",
    (point, own) => {
      const reach = (row) => sum(own.map((other) => distance(row, other)));
      return -(distance(point, own.toSorted((a, b) => reach(a) - reach(b))[0]) ** 2);
    },
  ],
])("%s equals its explicit version, from features or from distances", async (method, scoreOf) => {
  const wanted = fresh.x.map((point) =>
    [0, 1].map((label) =>
      scoreOf(
        point,
        x.filter((_, row) => y[row] === label),
      ),
    ),
  );
  expectClose(
    await scoresOf(
      await fitKernelClassifier(data, { target: "y", method, standardize: false }),
      fresh.data,
    ),
    wanted,
    1e-9,
  );
  const model = await fitKernelClassifier(distancesOf(x), {
    target: "y",
    method,
    kernel: "distances",
  });
  expectClose(await scoresOf(model, distancesOf(fresh.x)), wanted, 1e-9);
});

test("linear kernel logistic regression is the ridge classifier", async () => {
  const models = [
    await fitKernelClassifier(data, { target: "y", penalty: 0.2, standardize: false }),
    await fitClassifier(data, { target: "y", method: "ridge", penalty: 0.2, standardize: false }),
  ];
  const [own, explicit] = await Promise.all(
    models.map(async (model) =>
      (await model.predict(fresh.data)).map(({ probabilities }) => probabilities[1]),
    ),
  );
  expectClose(own, explicit, 1e-8);
});

test("texts are classified as their counts of substrings are", async () => {
  const texts = ["ABAB", "BABAB", "ABABA", "AAAB", "BAAAA", "AABB"].map((text, at) => ({
    text,
    y: Number(at > 2),
  }));
  const counts = rowsOf(
    texts.map(({ text }) => ["AA", "AB", "BA", "BB"].map((piece) => stringKernel(text, piece, 2))),
    [0, 0, 0, 1, 1, 1],
  );
  const options = { target: "y", penalty: 0.1 };
  expectClose(
    await scoresOf(
      await fitKernelClassifier(texts, { ...options, kernel: "string", column: "text", length: 2 }),
      texts,
    ),
    await scoresOf(await fitKernelClassifier(counts, { ...options, standardize: false }), counts),
    1e-8,
  );
});

test("components from distances restore the points of a plane", async () => {
  const points = x.map((row) => row.slice(0, 2));
  const rows = rowsOf(
    points.map((point) => points.map((other) => distance(point, other))),
    y,
  );
  const options = { kernel: "distances", ignore: ["y"] };
  const placed = (
    await (await fitKernelComponents(rows, { ...options, standardize: false })).project(rows)
  )
    .toObjects()
    .map(Object.values);
  expectClose(
    placed.map((point) => distance(point, placed[0])),
    points.map((point) => distance(point, points[0])),
    1e-7,
  );
  await expect(fitKernelComponents(rows, { ...options, components: 3 })).rejects.toThrow(
    /span 2 dimensions/,
  );
  await expect(fitKernelComponents(rows.toReversed(), options)).rejects.toThrow(/symmetric/);
});
