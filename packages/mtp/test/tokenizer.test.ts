import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { generate, loadLanguageModel } from "../src/index.js";
import { promptTokens } from "../src/models/prompt.js";
import { promptSources } from "../src/training/prompts.js";
import { json, tinyFiles } from "./support/models.js";

const utf8 = (text) => new TextEncoder().encode(text);
const spell = ({ tokenizer }, tokens) =>
  new TextDecoder().decode(
    Uint8Array.from(tokens.flatMap((token) => [...tokenizer.bytesOf(token)])),
  );
const files = tinyFiles({ model_type: "llama", vocab_size: 260, max_position_embeddings: 512 });
const TEMPLATE = [
  "{{ bos_token }}{% for m in messages %}",
  "{% if m.role == 'tool' %}{{ raise_exception('No tools') }}{% endif %}",
  "[{{ m.role }}] {{ m.content }}",
  "{% endfor %}{% if add_generation_prompt %}[assistant]{% endif %}",
].join("\n");
const bos_token = { content: "<|endoftext|>" };

test.each([
  { "tokenizer_config.json": json({ bos_token, chat_template: TEMPLATE }) },
  {
    "tokenizer_config.json": json({
      bos_token,
      chat_template: [{ name: "default", template: TEMPLATE }],
    }),
  },
  {
    "tokenizer_config.json": json({ bos_token, chat_template: "outdated" }),
    "chat_template.jinja": utf8(TEMPLATE.replaceAll("\n", "\r\n")),
  },
])("a conversation goes into the chat template, as text (%#)", async (more) => {
  const model = await loadLanguageModel({ ...files, ...more });
  const tokens = promptTokens(model, "{{ 1 + 1 }}", true);
  expect([tokens[0], spell(model, tokens.slice(1))]).toEqual([
    256,
    "[user] {{ 1 + 1 }}\n[assistant]",
  ]);
  expect(promptTokens(model, [{ role: "user", content: "{{ 1 + 1 }}" }])).toEqual(tokens);
  expect(spell(model, promptTokens(model, "Hi"))).toBe("Hi");
  await expect(generate(model, [{ role: "tool", content: "" }])).rejects.toThrow(/No tools/);
  await expect(generate(model, [{ role: "user" }])).rejects.toThrow(/role and a content/);

  const { training } = promptSources(model, "Where is my parcel?\n", createRandom(1));
  expect(spell(model, training())).toContain("[user] Where is my parcel?\n[assistant]");
  expect(spell(model, training())).toMatch(/\[user\] [A-Z][^{}]+\n\[assistant\]$/);
});

test("added tokens and the end tokens of generation are read from their own files", async () => {
  const { "tokenizer.json": whole, ...others } = files;
  const model = await loadLanguageModel({
    ...others,
    "vocab.json": json(JSON.parse(new TextDecoder().decode(whole)).model.vocab),
    "merges.txt": utf8(""),
    "added_tokens.json": json({ "<né>": 257 }),
    "tokenizer_config.json": json({ added_tokens_decoder: { 258: { content: "<sep>" } } }),
    "generation_config.json": json({ eos_token_id: [256, 258] }),
  });
  expect(model.tokenizer.encode("a<né><sep>")).toEqual([97, 257, 258]);
  expect(spell(model, [257, 258])).toBe("<né><sep>");
  expect(model.endTokens).toEqual([256, 258]);
});

test("a tokeniser of pieces spells spaces and bytes, and opens a text with its start token", async () => {
  const pieces = ["<unk>", "<s>", "▁", "a", "▁a", "<0xC3>", "<0xA9>"];
  const model = await loadLanguageModel({
    ...files,
    "tokenizer.json": json({
      added_tokens: [{ id: 1, content: "<s>", special: true }],
      normalizer: { type: "Replace", pattern: { String: " " }, content: "▁" },
      pre_tokenizer: null,
      post_processor: {
        type: "TemplateProcessing",
        single: [
          { SpecialToken: { id: "<s>", type_id: 0 } },
          { Sequence: { id: "A", type_id: 0 } },
        ],
      },
      decoder: { type: "Sequence", decoders: [{ type: "ByteFallback" }, { type: "Fuse" }] },
      model: {
        type: "BPE",
        byte_fallback: true,
        vocab: Object.fromEntries(pieces.map((piece, id) => [piece, id])),
        merges: ["▁ a"],
      },
    }),
  });
  expect(promptTokens(model, "é a")).toEqual([1, 5, 6, 4]);
  expect(spell(model, [5, 6, 4])).toBe("é a");
});
