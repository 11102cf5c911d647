"""For each case, what transformers gives: the prompt's tokens, its logits, and the greedy tokens."""

import functools

import torch
from tracta_peer import read, write
from transformers import AutoModelForCausalLM, AutoTokenizer
from transformers.utils import logging

logging.set_verbosity_error()
logging.disable_progress_bar()
load = functools.cache(AutoModelForCausalLM.from_pretrained)
load_tokenizer = functools.cache(AutoTokenizer.from_pretrained)


@torch.no_grad()
def answer(case: dict) -> dict:
    model = load(case["model"], dtype=torch.float32)
    prompt = case["prompt"]
    tokens = load_tokenizer(case["model"]).encode(prompt) if isinstance(prompt, str) else prompt
    inputs = torch.tensor([tokens])
    made = model.generate(
        inputs, attention_mask=torch.ones_like(inputs), max_new_tokens=case["count"], do_sample=False
    )
    return {"tokens": tokens, "logits": model(inputs).logits.numpy(), "greedy": made[0, len(tokens) :].tolist()}


write([answer(case) for case in read()])
