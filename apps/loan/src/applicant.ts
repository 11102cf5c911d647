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

export const FIELDS: Record<Field, { label: string; choices?: readonly string[] }> = {
  amount: { label: "Loan amount" },
  income: { label: "Yearly income" },
  debt: { label: "Other debt" },
  savings: { label: "Savings" },
  "years in job": { label: "Years in job" },
  age: { label: "Age" },
  education: { label: "Education", choices: EDUCATION },
  housing: { label: "Housing", choices: HOUSING },
};

export const EXAMPLE: Applicant = {
  ...{ amount: 22_000, income: 36_000, debt: 12_000, savings: 3000 },
  ...{ "years in job": 3, age: 34, education: "Vocational", housing: "Renting" },
};
