import { createRandom } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { failure, fit, penguins, sum } from "./setup.js";

const random = createRandom(3);
const pick = (list) => list[random.integer(list.length)];
/** A plan fixes its tier, a basic plan has no support, and the bill is a product. */
const rows = Array.from({ length: 1500 }, () => {
  const plan = pick(["free", "home", "team", "firm"]);
  const tier = plan === "free" || plan === "home" ? "basic" : "paid";
  const seats = 1 + random.integer(tier === "basic" ? 3 : 6);
  const price = 11 + random.integer(5);
  const support = tier === "basic" ? null : pick(["mail", "phone"]);
  const stays =
    random.uniform() < 0.15 + 0.08 * seats + (support === "phone" ? 0.3 : 0) ? "yes" : "no";
  return { plan, tier, seats, price, bill: seats * price, support, stays };
});
const model = await fit(rows, { types: { seats: "integer", price: "integer" } });

/** Every answer that a column can give, as a condition. */
function answersOf(name) {
  const { labels, range } = model.columns.find((column) => column.name === name);
  const [low, high] = range ?? [];
  const values = labels ?? Array.from({ length: high - low + 1 }, (_, at) => low + at);
  const ends = { [low]: { atMost: low }, [high]: { atLeast: high } };
  const filled = values.map((value) => ({
    [name]: ends[value] ?? value,
    [`${name}.empty`]: false,
  }));
  return name === "support" ? [...filled, { "support.empty": true }] : filled;
}

async function enumerated(target, column, given) {
  const entropy = async (events) => {
    // An event on a column's value is among the rows that have it, so "or" keeps the empty ones.
    const shares = await Promise.all(
      events.map((event) => model.probability({ or: [event, { "plan.empty": true }] }, { given })),
    );
    return -sum(shares.map((share) => share && share * Math.log(share)));
  };
  const [first, second] = [target, column].map(answersOf);
  const both = first.flatMap((own) => second.map((other) => ({ ...own, ...other })));
  return (await entropy(first)) + (await entropy(second)) - (await entropy(both));
}

describe("ask", () => {
  test.each([
    ["stays", {}],
    ["stays", { price: 12, plan: { not: "free" } }],
    ["seats", { stays: { weights: { yes: 0.9, no: 0.2 } } }],
    ["plan", { seats: { about: 3, sd: 1 } }],
  ])("about %s given %j equals enumeration", async (target, given) => {
    const questions = await model.ask(target, { given });
    const exact = questions.filter(({ error }) => error === undefined);
    expect(exact.length).toBeGreaterThanOrEqual(4);
    for (const { column, information } of exact) {
      expect(information, column).toBeCloseTo(await enumerated(target, column, given), 5);
    }
    const figures = questions.map(({ information }) => information);
    expect(figures).toEqual(figures.toSorted((a, b) => b - a));
  });

  test("under a formula, drawn rows come within their error", async () => {
    const given = { bill: { atLeast: 40 } };
    const questions = await model.ask("stays", { given, samples: 20_000 });
    for (const name of ["seats", "support"]) {
      const { information, error } = questions.find(({ column }) => column === name);
      expect(Math.abs(information - (await enumerated("stays", name, given)))).toBeLessThan(
        4 * error + 0.001,
      );
    }
  });

  test("leaves out what is known, and weighs costs", async () => {
    const given = { plan: "team", price: 12 };
    const questions = await model.ask("stays", { given });
    expect(questions.map(({ column }) => column).sort()).toEqual([
      "bill",
      "seats",
      "support",
      "tier",
    ]);
    expect(questions.at(-1)).toEqual({ column: "tier", information: 0 });
    const priced = await model.ask("stays", { given, costs: { [questions[0].column]: 1000 } });
    expect(priced.slice(1)).toContainEqual({ ...questions[0], cost: 1000 });
    await expect(model.ask("plan", { given })).rejects.toMatchObject(
      failure("invalid-option", /is given/),
    );
    await expect(model.ask("stays", { costs: { age: 1 } })).rejects.toMatchObject(
      failure("unknown-column"),
    );
  });
});

describe("a rough value", async () => {
  const birds = await fit(penguins);
  const gentoo = (mass) =>
    birds.probability({ species: "Gentoo" }, { given: { body_mass_g: mass } });

  test("is a reading with a normal error", async () => {
    const all = await birds.distribution("body_mass_g");
    const own = await birds.distribution("body_mass_g", { given: { species: "Gentoo" } });
    const prior = await birds.probability({ species: "Gentoo" });
    const masses = Array.from({ length: 300 }, (_, at) => 1000 + 25 * at);
    // The wider reading is taken in steps.
    for (const [sd, digits] of [
      [300, 5],
      [600, 2],
    ]) {
      const likelihood = ({ density }) =>
        sum(masses.map((mass) => density(mass) * Math.exp(-(((mass - 4500) / sd) ** 2) / 2)));
      const expected = (prior * likelihood(own)) / likelihood(all);
      expect(await gentoo({ about: 4500, sd })).toBeCloseTo(expected, digits);
    }
    expect(await gentoo("about 4,500 ± 300")).toBe(await gentoo({ about: 4500, sd: 300 }));
    expect(await gentoo("~4500")).toBe(await gentoo({ about: 4500, sd: 180 }));
    expect(await gentoo({ about: 4510, sd: 0.001 })).toBeCloseTo(await gentoo(4500), 4);
  });

  test("needs a number and a positive deviation", async () => {
    await expect(gentoo({ about: 4500, sd: 0 })).rejects.toMatchObject(
      failure("invalid-option", /positive/),
    );
    await expect(birds.probability({ sex: { about: 1 } })).rejects.toMatchObject(
      failure("invalid-data", /category/),
    );
  });
});
