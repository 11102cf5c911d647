/** Runs one target's cases in a process of its own, which its parent can stop. */
import { createRandom, TractaError } from "@tracta/core";
import type { Order, Report } from "./fuzz.js";
import { mutateBytes } from "./mutate.js";
import { TARGETS } from "./targets.js";

const { name, seed, from, to, mostMegabytes }: Order = JSON.parse(process.argv[2]);
const send = (report: Report): Promise<unknown> =>
  new Promise((sent) => process.send?.(report, sent));

const { inputs, parse, mutate = mutateBytes } = await TARGETS[name]();
const samples = inputs.map((input) => Buffer.from(input));
// Edits of an input that is refused anyway would test little.
for (const [sample, input] of samples.entries()) await parse(input, sample);

for (let run = from; run < to; run++) {
  const sample = run % samples.length;
  const input = mutate(samples[sample], createRandom(seed * 2 ** 24 + run));
  await send({ run, input: Buffer.from(input).toString("base64") });
  const outcome = await parse(input, sample).then(
    () => "accepted" as const,
    (error: unknown) => {
      if (error instanceof TractaError) return "refused" as const;
      throw error;
    },
  );
  const megabytes = process.resourceUsage().maxRSS / 1024;
  if (megabytes > mostMegabytes) throw new Error(`It took ${Math.round(megabytes)} MB.`);
  await send({ outcome });
}
process.exit(0);
