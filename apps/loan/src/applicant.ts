export const EDUCATION = ["School", "Vocational", "Bachelor", "Master"];
export const HOUSING = ["Renting", "With family", "Owner"];

export interface Applicant {
  readonly amount: number;
  readonly income: number;
  readonly debt: number;
  readonly savings: number;
  readonly "years in job": number;
  readonly age: number;
  readonly education: string;
  readonly housing: string;
}

export type Field = keyof Applicant;

/** What the form holds: each field as it was typed. */
export type Entries = Readonly<Record<Field, string>>;

interface FieldRule {
  readonly label: string;
  readonly choices?: readonly string[];
  /** For a number, the least and the greatest that the lender takes. */
  readonly range?: readonly [number, number];
}

export const FIELDS: Record<Field, FieldRule> = {
  amount: { label: "Loan amount", range: [1000, 50_000] },
  income: { label: "Yearly income", range: [0, Infinity] },
  debt: { label: "Other debt", range: [0, Infinity] },
  savings: { label: "Savings", range: [0, Infinity] },
  "years in job": { label: "Years in job", range: [0, 60] },
  age: { label: "Age", range: [18, 100] },
  education: { label: "Education", choices: EDUCATION },
  housing: { label: "Housing", choices: HOUSING },
};
export const NAMES = Object.keys(FIELDS) as Field[];

const WORKING_AGE = 14;
/** Digits, perhaps in groups of three, and perhaps with cents. "3.000" and "3,50" could mean two things. */
const NUMBER = /^-?(\d+|\d{1,3}([, ]\d{3})+)(\.\d{0,2})?$/;

const numberIn = (text: string): number => Number(text.replace(/[, ]/g, ""));

function faultIn(name: Field, entries: Entries): string | undefined {
  const { range } = FIELDS[name];
  const text = entries[name].trim();
  if (!range) return undefined;
  if (text === "") return "Fill this in.";
  if (!NUMBER.test(text)) return "Write a number, such as 3000 or 3,000.50.";
  const value = numberIn(text);
  if (value < range[0]) return `The least is ${range[0].toLocaleString("en")}.`;
  if (value > range[1]) return `The most is ${range[1].toLocaleString("en")}.`;
  if (name !== "years in job" || faultIn("age", entries)) return undefined;
  return value > numberIn(entries.age) - WORKING_AGE ? "That is too many for this age." : undefined;
}

/** The applicant, if no field has a fault. */
export function readEntries(entries: Entries): {
  applicant?: Applicant;
  faults: Partial<Record<Field, string>>;
} {
  const faults = Object.fromEntries(NAMES.map((name) => [name, faultIn(name, entries)]));
  if (Object.values(faults).some(Boolean)) return { faults };
  const cells = NAMES.map((name) => [
    name,
    FIELDS[name].range ? numberIn(entries[name]) : entries[name],
  ]);
  return { applicant: Object.fromEntries(cells), faults };
}

export const EXAMPLE: Entries = {
  amount: "22000",
  income: "36000",
  debt: "12000",
  savings: "3000",
  "years in job": "3",
  age: "34",
  education: "Vocational",
  housing: "Renting",
};
