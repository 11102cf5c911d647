import { createRandom } from "tracta";

const TOWNS = [
  ["Austin", "Texas"],
  ["Houston", "Texas"],
  ["Chicago", "Illinois"],
  ["Peoria", "Illinois"],
  ["Reno", "Nevada"],
];

/** Four trips a day from a Monday on, on a clock nine hours ahead. Weekends cost more, and a town fixes its state. */
export function trips({ rows = 400, surcharge = 0 } = {}) {
  const random = createRandom(1);
  return Array.from({ length: rows }, (_, at) => {
    const day = Math.floor(at / 4);
    const clock = Date.UTC(
      2024,
      0,
      1 + day,
      1 + 6 * (at % 4),
      random.integer(60),
      random.integer(60),
    );
    const [town, state] = TOWNS[random.integer(TOWNS.length)];
    const fare = 10 + random.integer(20) + (day % 7 >= 5 ? 15 : 0) + surcharge;
    const tip = random.integer(6);
    const start = `${new Date(clock).toISOString().slice(0, 19)}+09:00`;
    return { start, town, state, fare, tip, total: fare + tip };
  });
}

export const csvOf = (rows, separator = ",") =>
  [Object.keys(rows[0]), ...rows.map(Object.values)]
    .map((cells) => `${cells.join(separator)}\n`)
    .join("");
