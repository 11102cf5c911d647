"""Counts models with PySDD, and times its compiler on a given vtree."""

import os

from pysdd.sdd import CompilerOptions, Fnf, SddManager, Vtree
from tracta_peer import measure, read, write


def count(job: dict) -> dict:
    def build() -> int:
        manager = SddManager.from_vtree(Vtree.from_file(job["vtree"].encode()))
        if job["path"].endswith(".sdd"):
            node = manager.read_sdd_file(job["path"].encode())
        else:
            manager.set_options(CompilerOptions(vtree_search_mode=0))
            node = manager.fnf_to_sdd(Fnf.from_cnf_file(job["path"].encode()))
        return node.global_model_count()

    return {"models": str(build()), "seconds": measure(build, warm_ups=0, repeats=3)["best"]}


# The library prints a line for each file that it reads.
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
write([count(job) for job in read()])
