/** Trains the page's model once, during the build, on invented applicants. */
import { createRandom, type Random } from "@tracta/core";
import { fitRecourse } from "@tracta/recourse";
import { type Applicant, EDUCATION, HOUSING } from "../src/applicant.js";

const roundTo = (step: number, value: number): number => step * Math.round(value / step);

function invent(random: Random): Applicant & { approved: boolean } {
  const age = 20 + random.integer(46);
  const level = random.choose([4, 3, 2, 1]);
  const years = Math.floor(Math.min(25, age - 18) * random.uniform() ** 2);
  const income = roundTo(
    1000,
    32_000 * Math.exp(0.15 * level + 0.015 * years + 0.3 * random.normal()),
  );
  const debt = roundTo(500, 30_000 * random.uniform() ** 2);
  const savings = roundTo(500, 0.15 * income * Math.exp(0.8 * random.normal()));
  const amount = 1000 * (2 + random.integer(39));
  const home = random.choose([4, 1, age / 12]);
  const merit =
    3 - (5 * (amount + 1.5 * debt - savings)) / income + 0.08 * years + 0.2 * level + 0.3 * home;
  return {
    ...{ age, education: EDUCATION[level], "years in job": years, housing: HOUSING[home] },
    ...{ income, debt, savings, amount, approved: merit + 0.7 * random.normal() > 0 },
  };
}

export async function trainLender(): Promise<Uint8Array> {
  const random = createRandom(1);
  const applicants = Array.from({ length: 5000 }, () => invent(random));
  const model = await fitRecourse(applicants, {
    target: "approved",
    want: true,
    order: { education: EDUCATION },
    rules: {
      increaseOnly: ["income", "savings", "education"],
      decreaseOnly: ["debt", "amount"],
      causes: [
        { cause: "age", effect: "years in job", rate: 1 },
        { cause: "age", effect: "education" },
      ],
      // Asking for less takes a moment, and a raise or a home takes years.
      costs: { amount: 0.5, income: 2, housing: 2, education: 2 },
      maxChanges: 3,
    },
    generator: false,
  });
  return model.toBytes();
}
