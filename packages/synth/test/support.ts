import { createRandom } from "@tracta/core";

export const range = (length) => [...new Array(length).keys()];
const DAY = 86_400_000;
const day = (time) => new Date(time).toISOString().slice(0, 10);
const FIRST = [
  "Anna",
  "Boris",
  "Clara",
  "David",
  "Elena",
  "Frank",
  "Grace",
  "Henry",
  "Irene",
  "James",
];
const LAST = [
  "Smith",
  "Jones",
  "Brown",
  "Miller",
  "Davis",
  "Wilson",
  "Moore",
  "Taylor",
  "Clark",
  "Lewis",
  "Young",
  "King",
];

/** Business customers order more, orders follow joining, and an order goes to its customer's address. */
export function shop(count = 120) {
  const random = createRandom(1);
  const products = range(8).map((at) => ({
    id: at + 1,
    title: `Tea no. ${at + 1}`,
    price: 3 + 2.5 * at,
  }));
  const customers = range(count).map((at) => ({
    id: `C-${1000 + at}`,
    name: `${FIRST[at % 10]} ${LAST[Math.floor(at / 10) % 12]}`,
    email: `person${at}@mail.test`,
    address: `${at + 1} Mill Street`,
    segment: at < 2 ? "royal" : at % 3 ? "private" : "business",
    joined: day(Date.UTC(2020, 0, 1) + DAY * random.integer(700)),
    referred_by: at > 3 && at % 4 === 0 ? `C-${1000 + random.integer(at)}` : null,
  }));
  const orders = customers
    .flatMap((customer) =>
      range(random.integer(3) + (customer.segment === "business" ? 4 : 0)).map(() => customer),
    )
    .map((customer, at) => ({
      id: at + 1,
      customer_id: customer.id,
      placed: day(Date.parse(customer.joined) + DAY * random.integer(200)),
      ship_address: customer.address,
      coupon: random.integer(3) ? null : ["spring", "autumn"][random.integer(2)],
    }));
  const lines = orders.flatMap((order) =>
    Array.from(random.permutation(8).subarray(0, 1 + random.integer(3)), (product) => ({
      order_id: order.id,
      product_id: product + 1,
      price: products[product].price,
      quantity: 1 + random.integer(5),
    })),
  );
  return { products, customers, orders, lines };
}

const literal = (cell) =>
  cell === null ? "NULL" : typeof cell === "number" ? cell : `'${cell.replaceAll("'", "''")}'`;

/** The shop as SQL that all three engines take. One table's name needs quoting. */
export const shopSql = (tables = shop()) => `
  CREATE TABLE products (id INTEGER PRIMARY KEY, title TEXT NOT NULL UNIQUE, price DECIMAL(6, 2) NOT NULL);
  CREATE TABLE customers (id VARCHAR(8) PRIMARY KEY, name VARCHAR(16) NOT NULL, email TEXT NOT NULL UNIQUE, address TEXT,
    segment TEXT NOT NULL, joined DATE NOT NULL, referred_by VARCHAR(8) REFERENCES customers (id));
  CREATE TABLE orders (id INTEGER PRIMARY KEY, customer_id VARCHAR(8) NOT NULL REFERENCES customers (id), placed DATE NOT NULL,
    ship_address TEXT, coupon TEXT);
  CREATE TABLE "li""nes; --" (order_id INTEGER NOT NULL REFERENCES orders (id), product_id INTEGER NOT NULL REFERENCES products (id),
    price DECIMAL(6, 2), quantity INTEGER CHECK (quantity > 0), PRIMARY KEY (order_id, product_id));
  CREATE INDEX by_day ON orders (placed);
  CREATE VIEW totals AS SELECT order_id, sum(price * quantity) AS total FROM "li""nes; --" GROUP BY order_id;
  ${Object.entries(tables)
    .flatMap(([name, rows]) =>
      rows.map(
        (row) =>
          `INSERT INTO ${name === "lines" ? '"li""nes; --"' : name} VALUES (${Object.values(row).map(literal)});`,
      ),
    )
    .join("\n")}`;

export const objectsOf = (tables) =>
  Object.fromEntries(Object.entries(tables).map(([name, table]) => [name, table.toObjects()]));
