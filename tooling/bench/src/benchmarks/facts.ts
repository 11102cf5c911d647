/** What facts cost in questions and in fits, on invented tables. Times are of the processor, on one thread. */
import { createRandom } from "@tracta/core";
import { type Table, toTable } from "@tracta/data";
import { fit } from "tracta";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { leastProcessorTime } from "../timing.js";

type FitOptions = NonNullable<Parameters<typeof fit>[1]>;

const DAY = 86_400_000;
const MONDAY = Date.UTC(2023, 0, 2);
const MILLISECONDS = { unit: "ms", digits: 2 };
const SECONDS = { unit: "s", digits: 3 };
const TIMES = { unit: "times", digits: 3 };
const QUICK: FitOptions = { effort: "quick", threads: 1 };

/** Orders with a lookup, a product, a sum, weekdays, two dates in order and a cell that only some have. */
function orders(rows: number, towns = 40): Table {
  const random = createRandom(1);
  const cents = (amount: number): number => Math.round(100 * amount) / 100;
  return toTable(
    Array.from({ length: rows }, () => {
      const town = random.integer(towns);
      const day = 7 * random.integer(100) + random.integer(5);
      const price = cents(Math.exp(3 + 0.1 * (town % 8) + 0.5 * random.normal()));
      const count = 1 + random.integer(9);
      const postage = 3 + random.integer(6);
      const returned = random.integer(5) === 0;
      return {
        town: `town ${town}`,
        land: `land ${town % 8}`,
        ordered: new Date(MONDAY + DAY * day),
        shipped: new Date(MONDAY + DAY * (day + random.integer(6))),
        price,
        count,
        net: cents(price * count),
        postage,
        total: cents(price * count + postage),
        returned: returned ? "yes" : "no",
        reason: returned ? `reason ${random.integer(4)}` : null,
      };
    }),
  );
}

/** Labels, counts and amounts in turn, each a little like the one before, and some with empty cells. */
function wide(rows: number, width: number): Table {
  const random = createRandom(2);
  function row(): Record<string, string | number | null> {
    let level = 0;
    const cells = Array.from({ length: width }, (_, at) => {
      level = 0.6 * level + 0.8 * random.normal();
      const kinds = [
        `label ${Math.round(Math.abs(2 * level))}`,
        Math.round(Math.exp(level)),
        Math.round(5000 + 1000 * level) / 100,
      ];
      return [`column ${at}`, at % 10 === 0 && random.integer(10) === 0 ? null : kinds[at % 3]];
    });
    return Object.fromEntries(cells);
  }
  return toTable(Array.from({ length: rows }, row));
}

/** Compares the second fit with the first, after one that lets the compiler settle. */
async function compare(
  marks: Marks,
  fits: Readonly<Record<string, readonly [Table, FitOptions?]>>,
  mark: number,
): Promise<void> {
  await fit(orders(1000), QUICK);
  const times = [];
  for (const [label, [table, options]] of Object.entries(fits)) {
    times.push(await leastProcessorTime(() => fit(table, { ...QUICK, ...options }), 1));
    marks.inform(label, times[times.length - 1], SECONDS);
  }
  marks.atMost("The second fit takes", times[1] / times[0], mark, TIMES);
}

async function queries(marks: Marks): Promise<void> {
  const model = await fit(orders(2000), QUICK);
  const closed = {
    "a land given a price": [{ land: "land 3" }, { price: { above: 30 } }],
    "a weekday given a town": [{ "ordered.weekday": "Friday" }, { town: "town 7" }],
    "a count given a reason": [{ count: { atLeast: 5 } }, { reason: "reason 1" }],
    "a net given its parents": [{ net: { above: 50 } }, { price: 20, count: 3 }],
  };
  const sampled = {
    "a total": [{ total: { above: 150 } }, {}],
    "a land given a net": [{ land: "land 3" }, { net: { above: 200 } }],
    "a count given a total": [{ count: { atLeast: 5 } }, { total: 120 }],
    "a day of shipping": [{ "shipped.weekday": "Sunday" }, { land: "land 2" }],
  };
  for (const [label, [event, given]] of Object.entries(closed)) {
    const ask = (): ReturnType<typeof model.query> => model.query(event, { given });
    if ((await ask()).error) throw new Error(`The answer on ${label} was sampled.`);
    const batch = async (): Promise<void> => {
      for (let call = 0; call < 100; call++) await ask();
    };
    const seconds = (await leastProcessorTime(batch, 5)) / 100;
    marks.atMost(`In closed form: ${label}`, 1000 * seconds, 2, MILLISECONDS);
  }
  for (const [label, [event, given]] of Object.entries(sampled)) {
    const ask = (): ReturnType<typeof model.query> => model.query(event, { given });
    const { error = 0 } = await ask();
    marks.atMost(`Sampled: ${label}`, 1000 * (await leastProcessorTime(ask, 5)), 250, MILLISECONDS);
    marks.atMost("  Its error", error, 0.005, { digits: 2 });
  }
}

export const parts: Parts = {
  queries,
  rows: (marks) =>
    compare(marks, { "5,000 rows": [orders(5000)], "50,000 rows": [orders(50_000)] }, 11),
  labels: (marks) =>
    compare(
      marks,
      {
        "3,000 towns in 100,000 rows": [orders(100_000, 3000)],
        "30,000 towns in as many": [orders(100_000, 30_000)],
      },
      11,
    ),
  columns(marks) {
    const table = wide(1000, 1000);
    return compare(
      marks,
      { "1,000 columns without facts": [table, { facts: "none" }], "With them": [table] },
      2,
    );
  },
};
