/** Invented tables, each with one kind of fact. They are named after the finder that should see it. */
import { drawer, workday } from "./inventing.js";

type Row = Record<string, string | number | Date | null>;

function table(rows: number, make: (draw: (count: number) => number) => Row): Row[] {
  const draw = drawer();
  return Array.from({ length: rows }, () => make(draw));
}

export const factTables = (): Record<string, Row[]> => ({
  placeholders: table(400, (draw) => {
    const open = draw(4) === 0;
    return { plan: open && draw(5) > 0 ? "open" : "fixed", months: open ? 5000 : 1 + draw(24) };
  }),
  formulas: table(400, (draw) => {
    const written = draw(8);
    const oral = draw(6);
    return { written, oral, total: written + 2 * oral, group: written + draw(4) > 5 ? "a" : "b" };
  }),
  lookups: table(400, (draw) => {
    const town = draw(12);
    return { town: `town ${town}`, land: `land ${town % 3}`, wet: draw(12) < town ? "yes" : "no" };
  }),
  orders: table(400, (draw) => {
    const start = draw(20);
    const nights = 1 + draw(4);
    return {
      arrive: workday(start),
      leave: workday(start + nights),
      room: nights + draw(3) > 3 ? "suite" : "single",
    };
  }),
  implications: table(400, (draw) => {
    const owner = draw(3) > 0;
    const cash = draw(3) === 0;
    return {
      car: owner ? "yes" : "no",
      age: owner ? 1 + draw(9) : null,
      paid: cash ? "cash" : "card",
      tip: cash ? 0 : draw(6),
    };
  }),
  exclusions: table(600, (draw) => {
    const role = ["husband", "wife", "single"][draw(3)];
    return {
      role,
      sex: role === "husband" || (role === "single" && draw(2)) ? "male" : "female",
      rooms: 1 + draw(5),
    };
  }),
  steps: table(400, (draw) => {
    const month = draw(14);
    return { due: new Date(Date.UTC(2025, month, 1)), late: draw(14) < month ? "yes" : "no" };
  }),
  cycles: table(600, (draw) => {
    const day = draw(20);
    const hour = 9 + draw(8);
    return {
      at: new Date(workday(day).getTime() + hour * 3_600_000),
      busy: day % 5 === 4 || draw(4) === 0 ? "yes" : "no",
    };
  }),
  "many-labels": table(2400, (draw) => {
    const item = draw(300);
    return { item: `item ${item}`, size: (item % 10) + draw(3) };
  }),
  empties: table(400, (draw) => {
    const night = draw(2) === 0;
    return { shift: night ? "night" : "day", reading: draw(10) < (night ? 7 : 1) ? null : draw(8) };
  }),
});
