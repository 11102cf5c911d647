/** New keys, names and texts. */
import { base, en, Faker } from "@faker-js/faker";
import { limitExceeded, quote, type Random } from "@tracta/core";
import type { Replacement } from "./kinds.js";
import { drawShape, type Shape } from "./shapes.js";

export interface Recipe {
  readonly kind: Replacement;
  /** For `code` and `phone`. */
  readonly shapes?: readonly Shape[];
  /** The usual length of a text, and the greatest that the column holds. */
  readonly usualLength: number;
  readonly mostLength?: number;
  readonly isUnique: boolean;
}

/** The cells of one row name one person. */
export interface Persona {
  first?: string;
  last?: string;
  /** The label, or the year, that the row has in a column. */
  cellIn?(column: string): string | null;
}

const TRIES_PER_STEP = 12;
const MOST_STEPS = 24;

export class Maker {
  readonly #random: Random;
  readonly #faker = new Faker({ locale: [en, base] });

  constructor(random: Random) {
    this.#random = random;
    this.#faker.seed(random.integer(2 ** 31));
  }

  /** @param real - Values that it never gives. */
  valuesFor(
    name: string,
    recipe: Recipe,
    real?: ReadonlySet<string>,
  ): (persona: Persona) => string | null {
    const { kind, isUnique, mostLength } = recipe;
    if (kind === "empty") return () => null;
    const given = new Set<string>();
    const isFiller = kind === "json" || kind === "bytes";
    let start = 0;
    return (persona) => {
      for (let tries = 0; tries < TRIES_PER_STEP * MOST_STEPS; tries++) {
        const step = start + Math.floor(tries / TRIES_PER_STEP);
        const value = this.#make(recipe, persona, step).slice(0, mostLength).trim();
        if (isFiller || !(given.has(value) || real?.has(value))) {
          if (isUnique) given.add(value);
          if (isUnique && tries >= 2 * TRIES_PER_STEP) start++;
          return value;
        }
        if (kind !== "last-name") persona.first = undefined;
        if (kind !== "first-name") persona.last = undefined;
      }
      throw limitExceeded(
        `There are too few different values for ${quote(name)}. Ask for fewer rows.`,
      );
    };
  }

  /** @param step - How often values have run short, after which they get digits. */
  #make({ kind, shapes = [], usualLength }: Recipe, persona: Persona, step: number): string {
    const faker = this.#faker;
    const random = this.#random;
    if (shapes.length > 0) return drawShape(shapes, random, step, persona.cellIn);
    const digits = step > 0 ? faker.string.numeric(step + 1) : "";
    function names(): { firstName: string; lastName: string } {
      persona.first ??= faker.person.firstName();
      persona.last ??= faker.person.lastName();
      return { firstName: persona.first, lastName: persona.last };
    }
    const makers: Record<Replacement, () => string> = {
      name: () => Object.values(names()).join(" "),
      "first-name": () => names().firstName,
      "last-name": () => names().lastName,
      prefix: () => faker.person.prefix(),
      // The domains of these are reserved, so that a staging system writes to nobody.
      email: () => digits + faker.internet.exampleEmail(names()).toLowerCase(),
      url: () => `https://example.com/${faker.lorem.slug(2)}${digits}`,
      username: () => faker.internet.username(names()),
      phone: () => faker.phone.number({ style: "national" }),
      street: () => faker.location.streetAddress(),
      city: () => faker.location.city(),
      region: () => faker.location.state(),
      country: () => faker.location.country(),
      company: () => faker.company.name(),
      job: () => faker.person.jobTitle(),
      product: () => faker.commerce.productName(),
      ip: () => faker.internet.ipv4({ network: "private-a" }),
      iban: () => faker.finance.iban(),
      card: () => faker.finance.creditCardNumber().replaceAll("-", ""),
      code: () => faker.string.alphanumeric(8),
      text: () =>
        faker.lorem.words(
          Math.max(1, Math.round((Math.min(2000, usualLength) / 8) * (0.5 + random.uniform()))),
        ),
      json: () => "{}",
      bytes: () => `\\x${faker.string.hexadecimal({ length: 32, prefix: "", casing: "lower" })}`,
      empty: () => "",
    };
    return makers[kind]() + (["email", "url", "ip", "json", "bytes"].includes(kind) ? "" : digits);
  }
}
