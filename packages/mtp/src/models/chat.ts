/** A model's chat template, which Hugging Face's Jinja interpreter renders. */
import { Template } from "@huggingface/jinja";
import { invalidData, isRecord, messageOf, quote, type TaskOptions } from "@tracta/core";
import type { ModelFiles, Tokenizer } from "./contract.js";
import { readText } from "./files.js";

/** @param settings - The contents of `tokenizer_config.json`. */
export async function loadChatTemplate(
  files: ModelFiles,
  settings: Record<string, unknown>,
  options: TaskOptions,
): Promise<Tokenizer["chat"]> {
  const given = (await readText(files, "chat_template.jinja", options)) ?? settings.chat_template;
  const source = Array.isArray(given)
    ? given.find((entry) => entry?.name === "default")?.template
    : given;
  if (typeof source !== "string") return undefined;
  const specialTokens = Object.fromEntries(
    Object.entries(settings)
      .filter(([name, token]) => name.endsWith("_token") && token !== null)
      .map(([name, token]) => [name, isRecord(token) ? token.content : token]),
  );
  return (messages) => {
    try {
      // Jinja reads any line end as "\n".
      const template = new Template(source.replace(/\r\n?/g, "\n"));
      return template.render({ ...specialTokens, messages, add_generation_prompt: true });
    } catch (cause) {
      throw invalidData(
        `The chat template of ${quote(files.name)} failed (${messageOf(cause)}). Change the messages, or give the prompt as plain text.`,
      );
    }
  };
}
