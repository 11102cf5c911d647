import { type GenerateOptions, type Generation, loadHead, stream } from "@tracta/mtp";
import { count, escapeCharacter, significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { grouped, usageError } from "../flags.js";
import {
  addModelFolder,
  LANGUAGE_MODEL_FLAGS,
  openLanguageModel,
  readPlainText,
} from "../language-models.js";
import type { Session } from "../session.js";
import { CONTROLS } from "../tables.js";
import { writeError } from "../terminal/streams.js";

async function readOptions({ flags, seed, signal }: Session): Promise<GenerateOptions> {
  const head = flags.text("head");
  return {
    seed,
    signal,
    chat: flags.has("chat"),
    copy: flags.has("copy") || (head !== undefined && !flags.has("no-copy")),
    maxTokens: flags.number("max-tokens", { min: 0 }),
    temperature: flags.number("temperature", { whole: false, min: 0 }),
    topK: flags.number("top-k", { min: 1 }),
    topP: flags.number("top-p", { whole: false, min: 0, max: 1 }),
    window: flags.number("window", { min: 1, max: 32 }),
    head: head === undefined ? undefined : await loadHead(head),
  };
}

const describe = ({ tokens, tokensPerSecond, acceptedPerStep }: Generation): string =>
  `${count(tokens.length, "token")}, ${significant(tokensPerSecond, 3)} a second, ${acceptedPerStep.toFixed(2)} a pass.`;

export default {
  operands: [],
  flags: {
    ...LANGUAGE_MODEL_FLAGS,
    prompt: { value: "TEXT", help: "the text to go on from (default: none)" },
    "prompt-file": {
      value: "FILE",
      reads: "data",
      help: "read the prompt from a file, or from - for standard input",
    },
    chat: { help: "put the prompt into the model's chat template, as the user's turn" },
    "max-tokens": { value: "N", help: "the most new tokens (default 64)" },
    ...grouped("Sampling:", {
      temperature: {
        value: "T",
        help: "0 always takes the likeliest token (default: 0, or 1 with the next two)",
      },
      "top-k": { value: "N", help: "draw among the N likeliest tokens" },
      "top-p": { value: "P", help: "draw among the likeliest tokens that add up to P" },
    }),
    ...grouped("Drafting, which changes the speed and not the distribution:", {
      head: { value: "FILE", reads: "data", help: "a head from train-head" },
      copy: { help: "draft by copying where the text repeats itself (default with a head)" },
      "no-copy": { help: "draft with the head alone" },
      window: { value: "N", help: "tokens to check in each pass (default: tuned as it runs)" },
    }),
  },
  examples: [
    'tracta generate --model distilbert/distilgpt2 --prompt "Once upon a time"',
    'tracta generate --model HuggingFaceTB/SmolLM2-135M-Instruct --head head.tracta --chat --prompt "Why is the sky blue?"',
  ],
  addFiles: addModelFolder,
  async run(_operands, session) {
    const { flags, output } = session;
    const file = flags.text("prompt-file");
    if (file !== undefined && flags.has("prompt"))
      throw usageError("Give --prompt or --prompt-file, not both.");
    if (flags.has("copy") && flags.has("no-copy"))
      throw usageError("Give --copy or --no-copy, not both.");
    const options = await readOptions(session);
    const prompt =
      file === undefined ? (flags.text("prompt") ?? "") : await readPlainText(file, session);
    const model = await openLanguageModel(session);

    const live = !output && !flags.has("json");
    const terminal = live && process.stdout.isTTY;
    const pieces = stream(model, prompt, live ? options : { ...options, ...session.taskOptions });
    let next = await pieces.next();
    for (; !next.done; next = await pieces.next()) {
      const { text } = next.value;
      if (live && text)
        await session.print(terminal ? text.replace(CONTROLS, escapeCharacter) : text);
    }
    const result = next.value;
    if (flags.has("json")) await session.answer(result, () => []);
    else await (output ? session.files.write(output, `${result.text}\n`) : session.print("\n"));
    if (result.finish === "context") {
      const message = `The text stops at the end of the model's context of ${count(model.contextLength, "token")}.`;
      session.warn({ code: "context", message });
    }
    if (terminal && !flags.has("quiet")) writeError(`${describe(result)}\n`);
  },
} satisfies Command;
