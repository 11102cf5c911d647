import { createRandom } from "@tracta/core";

const TOWNS = {
  Lisbon: "Portugal",
  Porto: "Portugal",
  Seville: "Spain",
  Valencia: "Spain",
  Marseille: "France",
};
const DAY = 86_400_000;

/** Invented bookings as a file spells them, from the given month of 2024 on. */
export function bookings(count, { seed = 1, month = 0, days = 80, first = 1000 } = {}) {
  const random = createRandom(seed);
  const spell = (time) => new Date(time).toISOString().slice(0, 10);
  return Array.from({ length: count }, (_, at) => {
    const town = Object.keys(TOWNS)[random.integer(5)];
    const arrive = Date.UTC(2024, month, 1 + random.integer(days));
    const nights = 1 + random.integer(6);
    const room = nights * (60 + random.integer(8)) + 0.5 * random.integer(2);
    const paid = random.uniform() < 0.2 ? "cash" : "credit card";
    const tip = paid === "cash" ? 0 : 1 + random.integer(15);
    return {
      invoice: String(first + 2 * at + random.integer(2)),
      town,
      country: TOWNS[town],
      arrive: spell(arrive),
      leave: spell(arrive + nights * DAY),
      age: String(20 + random.integer(55)),
      paid,
      room: room.toFixed(2),
      tip: tip.toFixed(2),
      total: (room + tip).toFixed(2),
    };
  });
}

export const toCsv = (rows, separator = ",") =>
  `${[Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => cells.map((cell) => (String(cell).includes(separator) ? `"${cell}"` : cell)).join(separator)).join("\n")}\n`;

/** The same rows, with some cells of some rows replaced. */
export const spoil = (rows, changes) => rows.map((row, at) => ({ ...row, ...changes[at]?.(row) }));
