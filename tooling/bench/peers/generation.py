"""Times greedy, cached decoding in transformers: through generate(), and as a bare loop."""

import time
import warnings

import torch
from tracta_peer import read, write
from transformers import AutoModelForCausalLM
from transformers.utils import logging

warnings.simplefilter("ignore", FutureWarning)
logging.set_verbosity_error()
logging.disable_progress_bar()
given = read()
torch.set_num_threads(given["threads"])
model = AutoModelForCausalLM.from_pretrained(given["model"], dtype=torch.float32).eval()
prompt, count = torch.tensor([given["prompt"]]), given["count"]


def by_generate() -> list[int]:
    made = model.generate(prompt, attention_mask=torch.ones_like(prompt), max_new_tokens=count, do_sample=False)
    return made[0, prompt.shape[1] :].tolist()


def by_loop() -> list[int]:
    tokens, cache, made = prompt, None, []
    for _ in range(count):
        output = model(tokens, past_key_values=cache, use_cache=True, logits_to_keep=1)
        tokens, cache = output.logits.argmax(-1), output.past_key_values
        made.append(tokens.item())
    return made


clock = time.process_time if given["threads"] == 1 else time.perf_counter
seconds = {by_generate: [], by_loop: []}
with torch.inference_mode():
    tokens = by_generate()
    for _ in range(given["repeats"]):
        for decode, times in seconds.items():
            start = clock()
            decode()
            times.append(clock() - start)
write({"tokens": tokens, "seconds": min(sorted(times)[len(times) // 2] for times in seconds.values())})
