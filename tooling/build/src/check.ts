/** Behind `npm run check`: the rules of the workspace, on built packages. */

import { checkApiReports } from "./checks/api-reports.js";
import { checkContents } from "./checks/contents.js";
import { checkCycles } from "./checks/cycles.js";
import { checkLayers } from "./checks/layers.js";
import { readPackages } from "./checks/packages.js";

const root = process.cwd();
const problems = [
  ...checkLayers(root),
  ...checkCycles(root),
  ...checkContents(root),
  ...checkApiReports(readPackages(root)),
];
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
