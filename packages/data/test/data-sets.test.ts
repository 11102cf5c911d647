import { needsData } from "@tracta/testing";
import { expect, test } from "vitest";
import { readTable } from "../src/index.js";

// Each kind is given by its first letter.
test.for([
  ["tables/adult/adult.data.gz", 32561, "c1", "iciciccccciiicc"],
  ["tables/adult/adult.test.gz", 16281, "c1", "iciciccccciiicc"],
  ["tables/california-housing/housing.csv.gz", 20640, "longitude", "rriiiiiric"],
  ["tables/concrete/data.txt", 1030, "c1", "rrrrrrrir"],
  ["tables/german/german.csv", 1000, "c1", "cicciccicciciccicicci"],
  ["tables/give-me-some-credit/cs-training.csv.gz", 150000, "c1", "tcriiriiiiii"],
  ["tables/parkinsons/parkinsons_updrs.data", 5875, "subject#", `iic${"r".repeat(19)}`],
  ["tables/penguins/penguins.csv", 344, "species", "ccrriici"],
  ["tables/penguins/penguins_raw.csv", 344, "studyName", "cicccctcdrriicrrc"],
  ["tables/power-plant/data.txt", 9568, "c1", "rrrrr"],
  ["tables/sachs/cyto_full_data.csv", 7466, "praf", "r".repeat(11)],
  ["tables/series/02-solar.csv", 402, "c1", "rr"],
  ["tables/series/airline-passengers.csv", 144, "Month", "di"],
  ["tables/series/co2-mm-mlo.csv", 820, "Date", "drrrirr"],
  ["tables/titanic/train.csv", 891, "PassengerId", "tcitcriitrtc"],
  ["tables/wine-quality/winequality-red.csv", 1599, "fixed acidity", `${"r".repeat(11)}i`],
  ["genes/srbct/Khan_xtrain.csv.gz", 63, "V1", "r".repeat(2308)],
  ["genes/srbct/Khan_ytrain.csv", 63, "x", "i"],
  ["twenty/nltcs.train.data.gz", 16181, "c1", "c".repeat(16)],
  ["twenty/ad.test.data.gz", 491, "c1", "c".repeat(1556)],
])("%s loads without options", async ([path, rowCount, firstName, kinds], context) => {
  const table = await readTable(needsData(context, path));
  const found = table.columns.map(({ kind }) => kind[0]).join("");
  expect([table.rowCount, table.columns[0].name, found]).toEqual([rowCount, firstName, kinds]);
});

test("adult's test file reads for a model of its training file", async (context) => {
  const { schema } = await readTable(needsData(context, "tables/adult/adult.data.gz"));
  const table = await readTable(needsData(context, "tables/adult/adult.test.gz"), { schema });
  expect(table.rowCount).toBe(16281);
  expect(table.column("c15").labels).toEqual(["<=50K", ">50K", "<=50K.", ">50K."]);
});
