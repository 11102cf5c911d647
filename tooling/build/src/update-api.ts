/** Behind `npm run api -- [NAME...]`: rewrites the API reports of built packages. */
import { basename } from "node:path";
import { checkApiReports, pageText } from "./checks/api-reports.js";
import { type Package, readPackages } from "./checks/packages.js";

const names = process.argv.slice(2).map((name) => basename(name));
const packages = readPackages(process.cwd());
const nameOf = ({ folder }: Package): string => basename(folder);
const known = packages.map(nameOf);
const quotes = (owner: Package, name: string): boolean => pageText(owner).includes(`](${name}.md)`);
const chosen = packages.filter(
  (owner) =>
    names.length === 0 || names.some((name) => name === nameOf(owner) || quotes(owner, name)),
);

const problems = [
  ...names
    .filter((name) => !known.includes(name))
    .map((name) => `There is no package "${name}". Known: ${known.join(", ")}.`),
  ...checkApiReports(chosen, { update: true }),
];
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
