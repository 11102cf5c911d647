/** Adamic and Glance's political blogs, without those that have no link. */
import { readText } from "@tracta/data";
import { dataFile } from "@tracta/testing";

export interface Blogs {
  readonly sides: readonly string[];
  readonly edges: readonly (readonly [number, number])[];
}

export async function readBlogs(): Promise<Blogs> {
  const text = await readText(dataFile("graphs/polblogs.gml.gz"), "polblogs.gml.gz");
  const sides = new Map(
    Array.from(text.matchAll(/\bid (\d+)\s.*?\svalue (\d)/gs), ([, id, side]) => [id, side]),
  );
  const links = Array.from(text.matchAll(/source (\d+)\s+target (\d+)/g), ([, a, b]) => [
    a,
    b,
  ]).filter(([a, b]) => a !== b);
  const places = new Map(Array.from(new Set(links.flat()), (id, place) => [id, place]));
  return {
    sides: Array.from(places.keys(), (id) => sides.get(id) as string),
    edges: links.map(([a, b]) => [places.get(a) as number, places.get(b) as number]),
  };
}
