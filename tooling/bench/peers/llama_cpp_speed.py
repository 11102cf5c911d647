"""Gives llama.cpp's new tokens for each second of processor time, in Q8_0 on one thread, the prompt's pass included."""

import resource
import statistics
import subprocess
import tempfile
from pathlib import Path

import gguf
import torch
from tracta_peer import read, write
from transformers import AutoModelForCausalLM
from transformers.utils import logging

logging.disable_progress_bar()
given = read()


def convert(path: Path) -> None:
    """Only for timing: it writes no tokeniser, and leaves the rotary pairs in transformers' order."""
    model = AutoModelForCausalLM.from_pretrained(given["model"], dtype=torch.float32)
    config = model.config
    writer = gguf.GGUFWriter(path, "llama")
    writer.add_block_count(config.num_hidden_layers)
    writer.add_context_length(config.max_position_embeddings)
    writer.add_embedding_length(config.hidden_size)
    writer.add_feed_forward_length(config.intermediate_size)
    writer.add_head_count(config.num_attention_heads)
    writer.add_head_count_kv(config.num_key_value_heads)
    writer.add_layer_norm_rms_eps(config.rms_norm_eps)
    writer.add_vocab_size(config.vocab_size)
    writer.add_tokenizer_model("none")
    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, config.num_hidden_layers)
    for name, tensor in model.named_parameters():
        kind = gguf.GGMLQuantizationType.Q8_0 if tensor.dim() == 2 else gguf.GGMLQuantizationType.F32
        values = gguf.quantize(tensor.detach().numpy(), kind)
        writer.add_tensor(names.get_name(name, try_suffixes=(".weight",)), values, raw_dtype=kind)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def seconds(path: Path, repeats: int) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    test = ["-p", "0", "-n", "0", "-pg", f"{given['prompt']},{given['count']}"]
    subprocess.run(["llama-bench", "-m", path, "-t", "1", "-r", str(repeats), *test], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "model.gguf"
    convert(file)
    # The difference leaves out loading and warming up.
    write(given["count"] / statistics.median((seconds(file, 6) - seconds(file, 1)) / 5 for _ in range(3)))
