import { type Audit, audit, type DatabaseAudit } from "@tracta/synth";
import { auditRows, auditsIn, linkRows, verdictOf } from "../../wording/audits.js";
import { shorten } from "../../wording/text.js";
import type { Command } from "../command.js";
import { LINK_FLAGS, readLinks } from "../links.js";
import { READER_FLAGS, readOptions } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

const FAILED = 3;
const MOST_LISTED = 5;

function furthestOf({ columns, pairs }: Audit): string[] {
  const rows = [
    ...columns.toSorted((a, b) => b.distance - a.distance).slice(0, MOST_LISTED),
    ...pairs.slice(0, MOST_LISTED).map((pair) => ({ ...pair, name: pair.columns.join(" · ") })),
  ].map(({ name, distance }) => [shorten(name, 60), distance.toFixed(3)]);
  return tabulate([["The furthest columns and pairs", "Distance"], ...rows], [1]);
}

const describe = (result: Audit | DatabaseAudit): string[] => [
  ...tabulate(auditRows(auditsIn(result)), [1, 2, 3, 4, 5]),
  "",
  ...("links" in result ? tabulate(linkRows(result.links), [2, 3, 4]) : furthestOf(result)),
  "",
  verdictOf(result),
  ...result.failures,
];

export default {
  operands: ["REAL", "SYNTHETIC"],
  flags: {
    holdout: { value: "FILE", reads: "data", help: "real rows that the generator never saw" },
    html: { value: "FILE", writes: "result", help: "write a page with real beside synthetic" },
    ...LINK_FLAGS,
    ...READER_FLAGS,
  },
  examples: [
    "tracta audit real.csv synthetic.csv --holdout unseen.csv --html audit.html",
    "tracta audit shop.sqlite staging.sqlite --json",
  ],
  async run([real, synthetic], session) {
    const { flags, registry, seed, taskOptions } = session;
    const result = await audit(real, synthetic, {
      ...taskOptions,
      ...readLinks(flags),
      registry,
      seed,
      holdout: flags.text("holdout"),
      reading: readOptions(session),
    });
    const page = flags.text("html");
    if (page) {
      const { auditReport } = await import("../../report/audit-page.js");
      await session.files.write(page, auditReport(result, { name: titleOf(synthetic) }));
    }
    await session.answer(result, () => describe(result));
    return result.passed ? undefined : FAILED;
  },
} satisfies Command;
