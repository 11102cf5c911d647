/** A product of base kernels in words. */
import { quote } from "@tracta/core";
import type { Leaf } from "../kernels/expression.js";
import type { Frame, InputAxis } from "./rows.js";

const YEAR = 365.2425;
const SPANS: readonly [from: number, days: number, name: string][] = [
  [300, YEAR, "years"],
  [0.9, 1, "days"],
  [0.9 / 24, 1 / 24, "hours"],
  [0.9 / 1440, 1 / 1440, "minutes"],
  [0, 1 / 86_400, "seconds"],
];

function figure(value: number): string {
  const rounded = Number(value.toPrecision(3));
  return Math.abs(rounded) >= 1000 && Math.abs(rounded) < 1e15
    ? rounded.toLocaleString("en-US")
    : value.toPrecision(3);
}

const spanUnit = (days: number): (typeof SPANS)[number] =>
  SPANS.find(([from]) => days >= from) ?? SPANS[0];

/** @param slope - Of the component, by its column and in the user's units. Only a lone LIN needs it. */
export function describe(
  leaves: readonly Leaf[],
  { inputs, target }: Frame,
  size: number,
  slope: number,
  unit?: string,
): string {
  const inColumn = ({ name }: InputAxis): string => (inputs.length > 1 ? ` in ${quote(name)}` : "");
  function distance({ column, values }: Leaf): string {
    const axis = inputs[column];
    const length = values[0] * axis.spread;
    const [, days, name] = spanUnit(length);
    if (axis.dated) return `${figure(length / days)} ${name}${inColumn(axis)}`;
    return unit && inputs.length === 1
      ? `${figure(length)} ${unit}`
      : `${figure(length)} in ${quote(axis.name)}`;
  }
  const named = (name: string): Leaf[] => leaves.filter((leaf) => leaf.name === name);
  const [smooth, cycles, lines] = [
    named("SE"),
    named("PER").sort((a, b) => a.values[0] - b.values[0]),
    named("LIN"),
  ];
  const others = leaves
    .filter(({ name }) => !["SE", "PER", "LIN"].includes(name))
    .map(({ name, column }) => `the kernel ${name}${inColumn(inputs[column])}`);
  const along = [
    ...new Set(
      lines.map(({ column }) =>
        inputs[column].dated && inputs.length === 1 ? "time" : quote(inputs[column].name),
      ),
    ),
  ].join(" and ");

  if (leaves.length === 1 && lines.length === 1) {
    const axis = inputs[lines[0].column];
    const [, days, name] = axis.dated
      ? spanUnit(axis.spread)
      : [0, 1, inputs.length === 1 ? unit : undefined];
    const each = name
      ? `${name.replace(/s$/, "")}${inColumn(axis)}`
      : `unit of ${quote(axis.name)}`;
    return `A linear trend: ${quote(target.name)} ${slope < 0 ? "falls" : "rises"} by ${figure(Math.abs(slope) * days)} per ${each}.`;
  }
  const stretch = smooth.map(distance).join(" and ");
  const changes = `whose size changes ${lines.length > 1 ? "as a polynomial" : "linearly"} with ${along}`;
  const parts =
    cycles.length > 0
      ? [
          `A cycle of ${distance(cycles[0])}`,
          ...cycles.slice(1).map((cycle) => `modulated by one of ${distance(cycle)}`),
          smooth.length > 0 && `whose shape changes over about ${stretch}`,
          lines.length > 0 && changes,
        ]
      : smooth.length > 0
        ? [`Smooth variation over about ${stretch}`, lines.length > 0 && changes]
        : [
            lines.length > 0
              ? `A trend of degree ${lines.length} in ${along}`
              : `Variation by ${others.shift()}`,
          ];
  return `${[...parts, ...others.map((other) => `times ${other}`)].filter(Boolean).join(", ")}: it moves ${quote(target.name)} by typically ${figure(size)}.`;
}
