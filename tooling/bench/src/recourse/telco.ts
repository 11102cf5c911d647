/** Plans for a telephone company's customers, checked against what its services need and cost. */
import { fitRecourse } from "@tracta/recourse";
import { fit } from "tracta";
import type { Marks } from "../marks.js";
import { type Row, readRows, shuffled, without } from "../tables/frames.js";
import { follow } from "./tasks.js";

const EXTRAS = {
  OnlineSecurity: 5,
  OnlineBackup: 5,
  DeviceProtection: 5,
  TechSupport: 5,
  StreamingTV: 10,
  StreamingMovies: 10,
};
/** The table's price list, to the nearest dollar. */
const PRICES: Record<string, Record<string, number>> = {
  PhoneService: { Yes: 20 },
  MultipleLines: { Yes: 5 },
  InternetService: { DSL: 25, "Fiber optic": 50 },
  ...Object.fromEntries(Object.entries(EXTRAS).map(([name, price]) => [name, { Yes: price }])),
};
const FIXED = ["gender", "SeniorCitizen", "Partner", "Dependents", "tenure"];

const priceOf = (row: Row): number =>
  Object.entries(PRICES).reduce((total, [name, own]) => total + (own[String(row[name])] ?? 0), 0);

const restOf = (row: Row): number =>
  Number(row.TotalCharges) - Number(row.tenure) * Number(row.MonthlyCharges);

const breaksFact = (from: Row, to: Row): boolean =>
  (to.PhoneService === "No") !== (to.MultipleLines === "No phone service") ||
  Object.keys(EXTRAS).some(
    (name) => (to.InternetService === "No") !== (to[name] === "No internet service"),
  ) ||
  Math.abs(restOf(to) - restOf(from)) > 1;

export async function checkTelco(marks: Marks): Promise<void> {
  const rows = shuffled(without(await readRows("../league/tables/telco.csv.gz"), "customerID"));
  const [asked, train] = [rows.slice(0, 600), rows.slice(600)];
  const options = { target: "Churn", want: "No", rules: { immutable: FIXED } };
  const ways = {
    "A fitted model": async () => fitRecourse(await fit(train), options),
    "The default classifier": () => fitRecourse(train, { ...options, generator: false }),
    "Without facts": () => fitRecourse(train, { ...options, generator: false, facts: "none" }),
  };
  for (const [label, make] of Object.entries(ways)) {
    const model = await make();
    const start = performance.now();
    const answers = await model.adviseAll(asked);
    const milliseconds = performance.now() - start;
    const plans = asked.flatMap((from, at) =>
      answers[at].status === "changed" ? { from, to: follow(from, answers[at]) } : [],
    );
    const broken = plans.filter(({ from, to }) => breaksFact(from, to)).length;
    const errors = plans.map(({ to }) => Math.abs(Number(to.MonthlyCharges) - priceOf(to)));
    const rejected = answers.filter(({ status }) => status !== "accepted").length;
    marks.inform(
      label,
      `${plans.length} plans for ${rejected} rows, ${(milliseconds / rejected).toFixed(0)} ms each`,
    );
    if (label === "Without facts") {
      marks.inform(
        "  Plans with a charge that is off by over 5",
        errors.filter((error) => error > 5).length,
      );
      continue;
    }
    marks.atMost("  Plans that break a fact", broken, 0);
    marks.atMost("  The charge furthest from its services' price", Math.max(...errors), 5, {
      digits: 3,
    });
  }
}
