import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { describe, expect, test } from "vitest";
import { fitSynthesizer, loadSynthesizer } from "../dist/index.js";
import { objectsOf, range, shop } from "./support.js";

const QUICK = { effort: "quick", threads: 1 };
const real = shop();
const model = await fitSynthesizer(real, QUICK);
const copy = objectsOf(await model.copy());
const byId = (rows) => new Map(rows.map((row) => [row.id, row]));
const valuesOf = (rows, name) => rows.map((row) => row[name]);

function expectValid({ products, customers, orders, lines }) {
  const [ofProducts, ofCustomers, ofOrders] = [products, customers, orders].map(byId);
  expect([ofCustomers.size, ofOrders.size]).toEqual([customers.length, orders.length]);
  expect(new Set(lines.map((line) => `${line.order_id} ${line.product_id}`)).size).toBe(
    lines.length,
  );
  for (const { id, referred_by } of customers)
    expect(referred_by === null || (referred_by !== id && ofCustomers.has(referred_by))).toBe(true);
  for (const order of orders) {
    const customer = ofCustomers.get(order.customer_id);
    expect([order.ship_address, order.placed >= customer.joined]).toEqual([customer.address, true]);
  }
  for (const line of lines)
    expect([ofOrders.has(line.order_id), line.price]).toEqual([
      true,
      ofProducts.get(line.product_id).price,
    ]);
}

test("links are found, and the copy keeps them with the facts across them", () => {
  const links = model.catalog.tables.flatMap(({ name, links }) =>
    links.map((link) => `${name}.${link.columns}>${link.table}`),
  );
  expect(links).toEqual([
    "customers.referred_by>customers",
    "orders.customer_id>customers",
    "lines.order_id>orders",
    "lines.product_id>products",
  ]);
  expectValid(copy);
  for (const name in real)
    expect([Object.keys(copy[name][0]), copy[name].length]).toEqual([
      Object.keys(real[name][0]),
      real[name].length,
    ]);
  expect(copy.products).toEqual(real.products);
});

test("namesakes with their own e-mail addresses stay apart", async () => {
  const members = range(200).map((at) => ({
    full_name: `${["Anna", "Ben", "Clara", "David", "Eva"][at % 5]} ${["Smith", "Meyer", "Jones", "Novak", "Rossi", "Brown", "Weber"][at % 7]}`,
    email: `member${at}@mail.org`,
    age: 20 + (at % 41),
  }));
  const drawn = objectsOf(await (await fitSynthesizer({ members }, QUICK)).copy()).members;
  expect(new Set(valuesOf(drawn, "full_name")).size).toBeGreaterThan(190);
});

test("parents have the real numbers of children, in keeping with their own cells", () => {
  const countsOf = ({ customers, orders }) =>
    customers.map(({ id }) => orders.filter((order) => order.customer_id === id).length);
  expect(countsOf(copy).sort()).toEqual(countsOf(real).sort());
  const fitting = countsOf(copy).filter(
    (count, at) => count >= 4 === (copy.customers[at].segment === "business"),
  );
  expect(fitting.length).toBeGreaterThan(0.85 * copy.customers.length);
});

test("keys are new and shaped like the old, and no detail or rare label is in the copy or the file", () => {
  const file = new TextDecoder().decode(model.toBytes());
  for (const name of ["id", "name", "email", "address"]) {
    const own = valuesOf(real.customers, name);
    expect(valuesOf(copy.customers, name).filter((value) => own.includes(value))).toEqual([]);
    expect(own.filter((value) => file.includes(value))).toEqual([]);
  }
  for (const { id } of copy.customers) expect(id).toMatch(/^C-\d{4}$/);
  expect(JSON.stringify(copy) + file).not.toContain("royal");
  expect(new Set(valuesOf(copy.orders, "coupon"))).toEqual(new Set([null, "spring", "autumn"]));
});

test("a scale makes more or fewer rows, also past the keys that the shape has room for", async () => {
  for (const scale of [0.2, 12]) {
    const own = objectsOf(await model.copy({ scale }));
    expectValid(own);
    expect([own.products.length, own.orders.length]).toEqual([
      8,
      Math.round(scale * real.orders.length),
    ]);
  }
});

test("it repeats under a seed, is saved, and format 1 stays readable", async () => {
  expect(objectsOf(await model.copy())).toEqual(copy);
  expect(objectsOf(await model.copy({ seed: 1 }))).not.toEqual(copy);
  for (const bytes of [
    model.toBytes(),
    readFileSync(new URL("fixtures/synthesizer-1.tracta", import.meta.url)),
  ])
    expectValid(objectsOf(await (await loadSynthesizer(bytes)).copy()));
});

test("the user can overrule a column", async () => {
  const columns = { "customers.segment": "keep", address: "empty", email: "keep" };
  const own = await fitSynthesizer({ customers: real.customers }, { ...QUICK, columns });
  const { customers } = objectsOf(await own.copy({ scale: 5 }));
  expect(valuesOf(customers, "segment")).toContain("royal");
  expect(new Set(valuesOf(customers, "address"))).toEqual(new Set([null]));
  expect(valuesOf(real.customers, "email")).toContain(customers[0].email);
});

describe("one flat table", async () => {
  const [ofCustomers, ofOrders] = [real.customers, real.orders].map(byId);
  const flat = real.lines.map((line, at) => {
    const { id, placed, customer_id } = ofOrders.get(line.order_id);
    const { name, segment } = ofCustomers.get(customer_id);
    const place = real.lines.slice(0, at).filter((other) => other.order_id === id).length + 1;
    return {
      "Order ID": `SO-${placed.slice(0, 4)}-${5000 + id}`,
      Line: place,
      placed,
      "Customer ID": customer_id,
      "Customer Name": name,
      segment,
      quantity: line.quantity,
    };
  });
  const { rows } = objectsOf(await (await fitSynthesizer(flat, QUICK)).copy());
  const groupsOf = (all, key) =>
    [...new Set(valuesOf(all, key))].map((value) => all.filter((row) => row[key] === value));

  test("keeps its groups, and renames each person alike throughout", () => {
    expect(
      groupsOf(rows, "Order ID")
        .map(({ length }) => length)
        .sort(),
    ).toEqual(
      groupsOf(flat, "Order ID")
        .map(({ length }) => length)
        .sort(),
    );
    for (const [key, shared] of [
      ["Order ID", ["placed", "Customer ID"]],
      ["Customer ID", ["Customer Name", "segment"]],
    ])
      for (const group of groupsOf(rows, key))
        for (const name of shared) expect(new Set(valuesOf(group, name)).size).toBe(1);
    expect(
      valuesOf(rows, "Customer ID").filter((id) => valuesOf(flat, "Customer ID").includes(id)),
    ).toEqual([]);
  });

  test("numbers the lines, and gives a key the year of its row", () => {
    for (const group of groupsOf(rows, "Order ID")) {
      expect(valuesOf(group, "Line")).toEqual(range(group.length).map((at) => at + 1));
      expect(group[0]["Order ID"]).toMatch(
        new RegExp(`^SO-${group[0].placed.slice(0, 4)}-\\d{4}$`),
      );
    }
  });
});

test("a value that four rows share is not heaped up in the copy", async () => {
  const random = createRandom(2);
  const amounts = range(600).map((at) => ({
    amount: at < 4 ? 77_777 : at % 2 ? 10_000 * (1 + random.integer(9)) : random.integer(100_000),
  }));
  const { rows } = objectsOf(await (await fitSynthesizer(amounts, QUICK)).copy({ scale: 5 }));
  expect(valuesOf(rows, "amount")).toContain(30_000);
  expect(valuesOf(rows, "amount")).not.toContain(77_777);
});

test.each([
  [{ keys: ["orders.customer_id"] }, /no key of "orders"/],
  [{ links: { "customers.id": "orders.customer_id" } }, /no parent/],
  [{ columns: { id: "keep" } }, /no one column "id".*"products.id"/],
  [{ columns: { name: "poem" } }, /"poem" cannot replace/],
  [{ copy: ["orders"] }, /refers to "customers"/],
  [{ model: ["stock"] }, /no table "stock"/],
  [{ signal: AbortSignal.abort() }, /cancelled/],
])("%j is refused", async (options, message) => {
  await expect(fitSynthesizer(real, { ...QUICK, ...options })).rejects.toThrow(message);
});
