/** `npm start [-- FILE [FLAG...]]`: fits a table, and shows real commands with their output. */
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, parse, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { nextOrdersCsv, ordersCsv, penguinsCsv } from "@tracta/testing";

interface ColumnInfo {
  readonly name: string;
  readonly kind: string;
  readonly categories?: readonly string[];
  readonly empty?: number;
}

type Step = readonly [title: string, ...args: string[]];

const root = fileURLToPath(new URL("../../..", import.meta.url));
// npm runs a script in the root, but the user's paths start where they typed the command.
const cwd = process.env.INIT_CWD ?? process.cwd();
const program = join(root, "packages/tracta/bin/tracta.js");
const folder = process.env.TRACTA_START_FOLDER ?? join(root, ".cache/start");

const FOUND_FAULTS = 3;

function near(path: string): string {
  const nearby = relative(cwd, path);
  return nearby.length < path.length && !nearby.startsWith("-") ? nearby : path;
}

function quoted(word: string): string {
  if (/^[\w./=:,+@-]+$/.test(word)) return word;
  // A name from the user's file must not drive the terminal.
  const shown = word.replace(/\p{Cc}/gu, "?");
  return process.platform === "win32" ? `"${shown}"` : `'${shown.replaceAll("'", "'\\''")}'`;
}

function run(args: readonly string[], output: "inherit" | "pipe" = "pipe"): string {
  const { status, stdout } = spawnSync(process.execPath, [program, ...args], {
    ...{ cwd, encoding: "utf8", maxBuffer: 2 ** 30 },
    stdio: ["ignore", output, "inherit"],
  });
  if (status !== 0 && status !== FOUND_FAULTS) process.exit(status ?? 1);
  return stdout;
}

function show([title, ...args]: Step): void {
  const bold = (text: string): string => (process.stdout.isTTY ? `\x1b[1m${text}\x1b[0m` : text);
  console.log(`\n${bold(title)}\n$ tracta ${args.map(quoted).join(" ")}`);
  run(args, "inherit");
}

const literal = (text: string): string => text.replace(/[\\=|<>!]/g, "\\$&");

/** A condition that holds for a good share of the rows. */
function commonCondition(model: string, { name, kind }: ColumnInfo): string {
  const answer = JSON.parse(run(["query", model, `--target=${name}`, "--json"]));
  if (kind !== "category") return `${literal(name)}>=${answer.quantiles["0.5"]}`;
  const [[label]] = Object.entries<number>(answer.probabilities).sort((a, b) => b[1] - a[1]);
  return `${literal(name)}=${literal(label)}`;
}

/** Questions about the two most dependent columns. */
function questionsFor(model: string, columns: readonly ColumnInfo[]): Step[] {
  const [strongest] = JSON.parse(run(["dependencies", model, "--top", "1", "--json"]));
  const pair = columns.filter(({ name }) => strongest?.columns.includes(name) ?? true);
  const [asked, known] = pair[0].kind === "category" && pair[1] ? pair.toReversed() : pair;
  const given = known ? ["--given", commonCondition(model, known)] : [];
  return [
    ["A probability", "query", model, "--event", commonCondition(model, asked), ...given],
    ["A distribution", "query", model, "--target", asked.name, ...given],
    ["New rows", "sample", model, "-n", "5", ...given],
  ];
}

/** Writes one drawn row with its first cell emptied, and returns the file's path. */
function rowWithGap(model: string, columns: readonly ColumnInfo[]): string {
  const [row] = JSON.parse(run(["sample", model, "-n", "1", "--json"]));
  const path = join(folder, "gap.json");
  writeFileSync(path, JSON.stringify([{ ...row, [columns[0].name]: null }]));
  return near(path);
}

const [file, ...flags] = process.argv.slice(2);
mkdirSync(folder, { recursive: true });
const data = file === undefined ? join(folder, "orders.csv") : resolve(cwd, file);
const model = near(join(folder, `${parse(data).name}.tracta`));
if (file === undefined) writeFileSync(data, ordersCsv());
// The tutorial sends its readers here for this table.
writeFileSync(join(folder, "penguins.csv"), penguinsCsv());

console.log(`Below, "tracta" stands for: node ${quoted(near(program))}`);
show(["Fit a model", "fit", near(data), "-o", model, ...flags]);

if (file === undefined) {
  const july = join(folder, "july.csv");
  writeFileSync(july, nextOrdersCsv());
  const inNorway = ["--given", "country=Norway"];
  const steps: Step[] = [
    ["A probability", "query", model, "--event", "product=lamp", ...inNorway],
    ["A distribution", "query", model, "--target", "total", ...inNorway],
    ["The wrong cells of next month's file", "check", model, near(july)],
    ["New rows", "sample", model, "-n", "5", ...inNorway],
  ];
  for (const step of steps) show(step);
  console.log("\nThe shop and its orders are invented.");
  console.log("Try a table of your own: npm start -- my.csv");
} else {
  const { columns }: { columns: ColumnInfo[] } = JSON.parse(run(["info", model, "--json"]));
  const [probability, distribution, samples] = questionsFor(model, columns);
  const title = `A drawn row with its ${quoted(columns[0].name)} emptied, and filled in`;
  const filling: Step = [title, "impute", model, rowWithGap(model, columns)];
  for (const step of [probability, distribution, filling, samples]) show(step);
}
const page = quoted(near(join(folder, "report.html")));
console.log(`For a page of plots: tracta report ${quoted(model)} ${quoted(near(data))} -o ${page}`);
