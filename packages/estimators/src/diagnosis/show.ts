/** A diagnosis as text and as a picture, the estimator with the smallest error first. */
import type { Diagnosis, Measurement } from "./diagnose.js";

const short = (value: number): string => String(Number(value.toPrecision(3)));

const errorOf = ({ variance, netBias }: Measurement): number => variance + netBias ** 2;

const ranked = ({ measurements }: Diagnosis): Measurement[] =>
  measurements.toSorted((a, b) => errorOf(a) - errorOf(b));

export function diagnosisTable(diagnosis: Diagnosis): string {
  const rows = [
    ["estimator", "unbiased", "bias", "95% interval", "largest z", "variance", "evaluations", "ms"],
    ...ranked(diagnosis).map((row) => [
      row.name,
      row.unbiased ? "yes" : "no",
      short(row.netBias),
      row.biasInterval.map(short).join(" to "),
      ...[row.largestZ, row.variance, row.evaluations, row.milliseconds].map(short),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const lines = rows.map((row) =>
    row
      .map((cell, column) =>
        column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]),
      )
      .join("  "),
  );
  return `${lines.join("\n")}\n\n${diagnosis.draws} draws each, against ${diagnosis.reference}. By the ${diagnosis.by}, the gradient's norm is ${short(diagnosis.norm)}.`;
}

const escaped = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const ROW = 20;
const PANEL = 170;
const GAP = 70;
const TOP = 34;
const UNBIASED = "#3b74c4";
const BIASED = "#d97b29";

/**
 * An SVG image, with bars for the variance, the bias and the time. It is not drawn by Observable Plot,
 * which with its DOM takes 190 ms to import, where this whole package takes 7.
 */
export function diagnosisPlot(diagnosis: Diagnosis): string {
  const rows = ranked(diagnosis);
  const left = 20 + 7 * Math.max(4, ...rows.map(({ name }) => name.length));
  const text = (x: number, y: number, content: string, style = ""): string =>
    `<text x="${x}" y="${y}" ${style}>${escaped(content)}</text>`;
  function panel(at: number, title: string, values: number[], logarithmic: boolean): string {
    const x = left + at * (PANEL + GAP);
    // A bias is drawn against the gradient, or mere noise would fill its panel.
    const high = Math.max(logarithmic ? 0 : diagnosis.norm, ...values);
    const low = Math.min(...values.filter((value) => value > 0)) / 2;
    const share = (value: number): number =>
      value <= 0 ? 0 : logarithmic ? Math.log(value / low) / Math.log(high / low) : value / high;
    const bars = values.map((value, row) => {
      const width = Math.round(PANEL * share(value));
      const y = TOP + row * ROW;
      const bar = `<rect x="${x}" y="${y}" width="${width}" height="${ROW - 6}" fill="${rows[row].unbiased ? UNBIASED : BIASED}"/>`;
      if (logarithmic) return bar + text(x + width + 4, y + 11, short(value));
      const [from, to] = rows[row].biasInterval.map((end) =>
        Math.round(x + PANEL * Math.min(1, share(end))),
      );
      const label = rows[row].biasInterval[0] > 0 ? short(value) : "none seen";
      return `${bar}<path d="M${from} ${y + 3}v8m0 -4H${to}m0 -4v8" stroke="#222"/>${text(to + 4, y + 11, label)}`;
    });
    return (
      text(x, TOP - 12, logarithmic ? `${title} (log scale)` : title, 'font-weight="bold"') +
      bars.join("")
    );
  }
  const width = left + 3 * (PANEL + GAP) + 10;
  const bottom = TOP + rows.length * ROW;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Variance, bias and time of gradient estimators" width="${width}" height="${bottom + 30}" viewBox="0 0 ${width} ${bottom + 30}" font-family="system-ui, sans-serif" font-size="12" fill="#222">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...rows.map(({ name }, row) => text(left - 8, TOP + row * ROW + 11, name, 'text-anchor="end"')),
    panel(
      0,
      "Variance",
      rows.map(({ variance }) => variance),
      true,
    ),
    panel(
      1,
      `Bias (gradient: ${short(diagnosis.norm)})`,
      rows.map(({ netBias }) => netBias),
      false,
    ),
    panel(
      2,
      "Milliseconds",
      rows.map(({ milliseconds }) => milliseconds),
      true,
    ),
    text(left, bottom + 18, "■ unbiased", `fill="${UNBIASED}"`) +
      text(left + 90, bottom + 18, "■ biased", `fill="${BIASED}"`) +
      text(left + PANEL + GAP, bottom + 18, "Lines are 95% intervals."),
    "</svg>",
  ].join("\n");
}
