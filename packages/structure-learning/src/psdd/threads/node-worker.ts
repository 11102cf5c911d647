import { parentPort, workerData } from "node:worker_threads";
import { runSearch } from "../search/search.js";

const REPORT_MILLISECONDS = 100;

const steps = runSearch(workerData);
for (let reported = -Infinity, done = false; !done; ) {
  const step = steps.next();
  done = step.done === true;
  if (!done && performance.now() - reported < REPORT_MILLISECONDS) continue;
  reported = performance.now();
  parentPort?.postMessage(step.value);
}
