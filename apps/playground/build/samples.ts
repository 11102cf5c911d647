import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { encodeTable, toTable } from "tracta";
import type { Plugin } from "vite";
import type { Sample } from "../src/protocol.js";

const ID = "#samples";
const RESOLVED = "\0samples";
const folder = join(createRequire(import.meta.url).resolve("vega-datasets"), "../../data");
const read = (file: string): string => readFileSync(join(folder, file), "utf8");

type Entry = Record<string, string | number | null>;

async function asCsv(file: string, shape: (entry: Entry) => Entry): Promise<string> {
  const pieces: Uint8Array[] = [];
  for await (const piece of encodeTable(toTable<Entry>(JSON.parse(read(file)).map(shape))))
    pieces.push(piece);
  return Buffer.concat(pieces).toString();
}

const SEXES: Entry = { FEMALE: "female", MALE: "male" };

async function gather(): Promise<Sample[]> {
  return [
    {
      title: "Penguins",
      about: "344 birds of three species, measured in Antarctica. A few cells are empty.",
      credit: "Kristen Gorman and Palmer Station LTER, CC0",
      name: "penguins.csv",
      text: await asCsv("penguins.json", (bird) => ({
        species: bird.Species,
        island: bird.Island,
        sex: SEXES[String(bird.Sex)] ?? null,
        body_mass_g: bird["Body Mass (g)"],
        flipper_length_mm: bird["Flipper Length (mm)"],
        bill_length_mm: bird["Beak Length (mm)"],
        bill_depth_mm: bird["Beak Depth (mm)"],
      })),
    },
    {
      title: "Seattle weather",
      about: "Four years of days, with dates, rain, temperatures and wind.",
      credit: "NOAA, public domain; weather labels by vega-datasets",
      name: "seattle-weather.csv",
      text: read("seattle-weather.csv"),
    },
    {
      title: "Countries",
      about: "Life expectancy, fertility and population from 1955 to 2005.",
      credit: "Gapminder Foundation, CC BY 4.0",
      name: "countries.csv",
      text: await asCsv("gapminder.json", ({ country, year, pop, life_expect, fertility }) => ({
        ...{ country, year, fertility },
        ...{ life_expectancy: life_expect, population: pop },
      })),
    },
  ];
}

/** Offers the sample tables, taken from the package vega-datasets, as a module. */
export function samples(): Plugin {
  return {
    name: "samples",
    resolveId: (id) => (id === ID ? RESOLVED : undefined),
    load: async (id) =>
      id === RESOLVED ? `export default ${JSON.stringify(await gather())};` : undefined,
  };
}
