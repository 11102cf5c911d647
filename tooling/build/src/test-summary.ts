import { writeFileSync } from "node:fs";
import type { Reporter } from "vitest/node";

/**
 * Ends a run with the reasons for its skips, and writes a plain count to the file that
 * `TRACTA_TEST_SUMMARY` names. A file or hook that fails outside any test counts as one failure.
 */
export const testSummary: Reporter = {
  onTestRunEnd(modules, unhandledErrors): void {
    const counts = { passed: 0, failed: unhandledErrors.length, skipped: 0, pending: 0 };
    const reasons = new Map<string, number>();
    for (const module of modules) {
      const suites = [module, ...module.children.allSuites()];
      counts.failed += suites.filter((suite) => suite.errors().length > 0).length;
      for (const test of module.children.allTests()) {
        const result = test.result();
        counts[result.state]++;
        if (result.state === "skipped" && result.note) {
          reasons.set(result.note, (reasons.get(result.note) ?? 0) + 1);
        }
      }
    }
    for (const [reason, count] of reasons) console.log(`Skipped ${count}: ${reason}`);
    const line = `${counts.passed} passed, ${counts.failed + counts.pending} failed, ${counts.skipped} skipped\n`;
    if (process.env.TRACTA_TEST_SUMMARY) writeFileSync(process.env.TRACTA_TEST_SUMMARY, line);
  },
};
