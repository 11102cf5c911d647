/** The orders of an invented bicycle shop, on which the manual shows facts, questions and checks. */
import { drawer, workday } from "./inventing.js";

const HEADER = "ordered,shipped,city,country,product,price,quantity,amount,postage,total";

const CITIES = [
  { city: "Berlin", country: "Germany", postage: 4.9, days: 1 },
  { city: "Hamburg", country: "Germany", postage: 4.9, days: 1 },
  { city: "Lyon", country: "France", postage: 7.5, days: 2 },
  { city: "Paris", country: "France", postage: 7.5, days: 2 },
  { city: "Bergen", country: "Norway", postage: 12, days: 3 },
  { city: "Oslo", country: "Norway", postage: 12, days: 3 },
];

const PRODUCTS = [
  { product: "tube", price: 6.5, most: 6 },
  { product: "bell", price: 12, most: 3 },
  { product: "lamp", price: 24.9, most: 4 },
  { product: "lock", price: 39, most: 2 },
  { product: "helmet", price: 64, most: 3 },
];
const LAMP = 2;

const dayOf = (count: number): string => workday(count).toISOString().slice(0, 10);

function orders(count: number, firstDay: number, days: number, seed: number): string[][] {
  const draw = drawer(seed);
  return Array.from({ length: count }, (_, at) => {
    const day = firstDay + Math.floor((at * days) / count);
    const place = CITIES[draw(CITIES.length)];
    const needsLight = place.country === "Norway" && draw(2) === 0;
    const { product, price, most } = PRODUCTS[needsLight ? LAMP : draw(PRODUCTS.length)];
    const quantity = 1 + Math.min(draw(most), draw(most));
    const amount = price * quantity;
    const postage = place.postage + (draw(4) === 0 ? 5 : 0);
    return [
      ...[dayOf(day), dayOf(day + place.days + draw(3)), place.city, place.country],
      ...[product, price.toFixed(2), String(quantity)],
      ...[amount, postage, amount + postage].map((sum) => sum.toFixed(2)),
    ];
  });
}

const csvOf = (rows: readonly string[][]): string =>
  `${[HEADER, ...rows.map((cells) => cells.join(","))].join("\n")}\n`;

/** 900 orders of half a year, with no wrong cell. */
export const ordersCsv = (): string => csvOf(orders(900, 0, 127, 20_260_105));

/** The 150 orders of the next month. Row 12 has a misspelt city, and row 40 a total ten times too large. */
export function nextOrdersCsv(): string {
  const rows = orders(150, 127, 23, 20_260_701);
  const [city, total] = ["city", "total"].map((name) => HEADER.split(",").indexOf(name));
  rows[11][city] = rows[11][city].slice(0, -1);
  rows[39][total] = (10 * Number(rows[39][total])).toFixed(2);
  return csvOf(rows);
}
