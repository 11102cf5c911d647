import { messageOf, writeAtomically } from "@tracta/core";
import { diagnosisTable } from "@tracta/estimators";
import { setUpTensorFlow } from "@tracta/neural";
import { compare } from "./comparison.js";
import { comparisonPage } from "./page.js";
import { ProgressLine } from "./progress.js";
import { HELP, readRequest } from "./request.js";

const INTERRUPTED = 130;
const progress = new ProgressLine();

async function main(): Promise<void> {
  const request = await readRequest(process.argv.slice(2));
  if (!request) return console.log(HELP);
  // Estimators read tensors back at every step, which suits a CPU.
  await setUpTensorFlow({ backend: "cpu" });
  const interruption = new AbortController();
  process.on("SIGINT", () => interruption.abort());
  let kept: string[] = [];
  try {
    for await (const comparison of compare(request, progress, interruption.signal)) {
      await writeAtomically(request.output, comparisonPage(request, comparison));
      kept = comparison.runs.map(({ estimator }) => estimator);
      if (!comparison.diagnosis) continue;
      progress.say(`Wrote ${request.output}.`);
      console.log(diagnosisTable(comparison.diagnosis));
    }
  } catch (error) {
    const { aborted } = interruption.signal;
    const outcome =
      kept.length > 0 ? `${request.output} has ${kept.join(", ")}.` : "No page was written.";
    progress.say(`${aborted ? "Stopped." : messageOf(error)} ${outcome}`);
    process.exitCode = aborted ? INTERRUPTED : 1;
  }
}

await main().catch((error: unknown) => {
  progress.say(messageOf(error));
  process.exitCode = 1;
});
