import { expect, test } from "vitest";
import { toTable } from "../src/index.js";
import { encode, read } from "./reading.js";

/** Each value stands in five rows, so that none is left out for being rare. */
const tableOf = (name, values, options?, other = "cost") => {
  const rows = values.flatMap((value, at) => Array(5).fill(`${value}\t${at}.5`));
  return read(`${name}\t${other}\n${rows.join("\n")}\n`, { header: true, ...options });
};

test.each([
  ["who", ["ida@mail.example", "Jo Kerr <jo@mail.example>"], /e-mail/],
  ["reach", ["(212) 555-0142", "+44 20 7946 0958", "06 12 34 56 78"], /phone/],
  ["Home Phone 2", ["2125550142", "2125550177"], /phone/],
  ["mobileNo", ["5550142.0", "5550177.0"], /phone/],
  ["contact", ["2125550142", "2125550177"], /phone/],
  ["x", ["07700900123", "07700900456"], /phone/],
  ["tax_number", ["219099999", "378051120"], /national/],
  ["store_manager", ["Maria Quill", "Zorb Ferrow"], /names/],
  ["delivery location", ["12 Elm Street", "9 Mill Rd, Leeds"], /street/],
  ["SSN", ["219099999", "78051120"], /national/],
  ["ref", ["219-09-9999", "078-05-1120"], /national/],
  ["passport_number", ["X1234567", "K7654321"], /national/],
  ["paid_with", ["4111111111111111", "5555 5555 5555 4444"], /card/],
  ["to", ["DE89 3704 0044 0532 0130 00", "GB82WEST12345698765432"], /account/],
  ["account_no", ["31926819", "55779911"], /account/],
  ["surname", ["Quill", "Ferrow"], /names/],
  ["Customer Name", ["Zorb Quill", "Ysolde Ferrow"], /names/],
  ["seen_by", ["Dr. Quill", "J. Ferrow"], /names/],
  ["c1", ["QUILL, MARIA", "Peter Ferrow", "Ysolde Nguyen"], /names/],
  ["patient", ["maria quill", "zorb ferrow"], /names/],
  ["where", ["12 Elm Street", "Lindenweg 4", "7 rue Verte, Lyon"], /street/],
  ["billing_address", ["Flat 2, The Maltings", "Block 9 Tampines"], /street/],
  ["link", ["https://files.example/a?sig=abc", "https://files.example/b?sig=def"], /tokens/],
])("leaves out %s and passes it through", async (name, values, detail) => {
  const table = await tableOf(name, values);
  expect(table.schema[0]).toEqual({ name, kind: "text" });
  expect(table.notices[0]).toMatch(detail);
  expect(String(await encode(table))).toContain(
    `\n${values[1]}\t`.replace(/\n(.*,.*)\t/, '\n"$1"\t'),
  );
  expect(
    (await tableOf(name, values, { types: { [name]: "category" } })).schema[0].labels,
  ).toHaveLength(values.length);
});

test.each([
  ["customer_id", ["CG-12520", "DV-13045"], "category"],
  ["account_id", ["31926819", "55779911"], "integer"],
  ["name", ["Blue Widget", "Office Chair"], "category"],
  ["product_name", ["Peter Pan Collar", "Mary Jane Shoe", "Tom Collins"], "category"],
  ["city", ["San Jose", "Victoria Falls", "George Town"], "category"],
  ["x", ["Alaska Airlines", "Virgin America", "Sun Country"], "category"],
  ["pickup_zone", ["Murray Hill", "Union Sq", "Lenox Hill West"], "category"],
  ["x", ["E. coli", "S. aureus", "Mourning Dove"], "category"],
  ["customer", ["Home Office", "Small Business"], "category"],
  ["owner", ["First Owner", "Second Owner"], "category"],
  ["part_number", ["219-09-9999", "078-05-1120"], "category"],
  ["station", ["12 Elm Street", "9 Mill Rd"], "category"],
  ["tax", ["2190999", "3780511"], "integer"],
  ["Street", ["Pave", "Grvl"], "category"],
  ["phone", ["Yes", "No"], "category"],
  ["card", ["Visa", "Amex"], "category"],
  ["phone_minutes", ["2125550", "3125551"], "integer"],
  ["sin", ["0.8414709848", "0.9092974268"], "real"],
  ["population", ["313906447", "187369043"], "integer"],
])("keeps %s, which names things", async (name, values, kind) => {
  expect((await tableOf(name, values)).schema[0].kind).toBe(kind);
});

test("takes a plain name for a person's where the table is about people", async () => {
  const table = await tableOf("name", ["Zorb Quill", "Ysolde Ferrow"], {}, "salary");
  expect(table.schema[0].kind).toBe("text");
});

test("leaves the details out of objects too", () => {
  expect(toTable([{ ssn: 219099999 }, { ssn: 78051120 }]).schema[0].kind).toBe("text");
});

test("hides a stray address among labels, in a later file too", async () => {
  const table = await tableOf("source", [
    "ad",
    "fair",
    "friend",
    "radio",
    "web",
    "ida@mail.example",
  ]);
  expect(JSON.stringify([table.schema, table.notices, table.missingTokens])).not.toContain("ida@");
  expect(table.text("source", 29)).toBe("ida@mail.example");
  const later = await tableOf("source", ["web", "jo@mail.example"], { schema: table.schema });
  expect(later.schema[0].labels).toEqual(table.schema[0].labels);
});
