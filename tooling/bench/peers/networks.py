"""Inference and structure learning in pyAgrum and pgmpy, on networks handed over as arrays."""

import contextlib
import logging
import multiprocessing
import os
import random
import resource
import time
import warnings

import numpy
from tracta_peer import measure, read, write

warnings.simplefilter("ignore")
logging.disable(logging.WARNING)


def pyagrum_times(network: dict) -> list[dict]:
    """The best of its two junction tree engines, on one thread and on all."""
    import pyagrum as gum

    sizes = network["sizes"]
    model = gum.BayesNet()
    for variable, size in enumerate(sizes):
        model.add(gum.RangeVariable(f"v{variable}", "", 0, size - 1))
    for child, factor in enumerate(network["factors"]):
        for parent in reversed(factor["scope"][:-1]):
            model.addArc(parent, child)
        model.cpt(child).fillWith(factor["values"].tolist())

    def solve(engine: type, threads: int, evidence: list) -> list:
        inference = engine(model)
        inference.setNumberOfThreads(threads)
        inference.setEvidence({f"v{variable}": state for variable, state in evidence})
        inference.makeInference()
        return [inference.posterior(variable) for variable in range(len(sizes))]

    results = []
    for evidence in network["cases"]:
        times = []
        for engine in (gum.LazyPropagation, gum.ShaferShenoyInference):
            for threads in (1, os.cpu_count()):
                first = measure(lambda: solve(engine, threads, evidence), 0, 1)["best"]
                repeats = min(20, int(0.3 / first))
                again = repeats and measure(lambda: solve(engine, threads, evidence), 0, repeats)
                times.append(min(first, again["best"]) if again else first)
                if first > 2 * min(times) and first > 0.3:
                    break
        posteriors = solve(gum.LazyPropagation, 1, evidence)
        marginals = {variable: table.tolist() for variable, table in enumerate(posteriors)}
        results.append({"seconds": min(times), "marginals": marginals})
    return results


def within(seconds: float, work) -> float:
    """How long `work` takes in a child process, or infinity past `seconds` or 8 GiB."""
    taken = multiprocessing.Value("d", float("inf"))

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (2**33, 2**33))
        try:
            taken.value = measure(work, 0, 1)["best"]
        except (MemoryError, ValueError):
            pass

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join(seconds)
    child.kill()
    return taken.value


def eliminate(engine, free: list[int], evidence: dict, patience: float) -> tuple[dict, float]:
    """The marginals that a child process finds within `patience`, as one query can take minutes."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (2**33, 2**33))
        with contextlib.suppress(MemoryError, ValueError):
            start = time.perf_counter()
            for variable in free:
                found = engine.query([f"v{variable}"], evidence, show_progress=False)
                sender.send((variable, found.values.tolist(), time.perf_counter() - start))

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    marginals, end = {}, time.perf_counter() + patience
    while len(marginals) < len(free):
        if time.perf_counter() > end or not receiver.poll(end - time.perf_counter()):
            spent = patience
            break
        variable, marginals[variable], spent = receiver.recv()
    child.kill()
    return marginals, spent


def pgmpy_times(network: dict, patience: float) -> list[dict]:
    """The better of its junction tree and of one elimination for each variable."""
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import BeliefPropagation, VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    sizes = network["sizes"]
    model = DiscreteBayesianNetwork()
    model.add_nodes_from(f"v{variable}" for variable in range(len(sizes)))
    for child, factor in enumerate(network["factors"]):
        parents = factor["scope"][:-1]
        names = [f"v{parent}" for parent in parents]
        model.add_edges_from((name, f"v{child}") for name in names)
        table = factor["values"].reshape(-1, sizes[child]).T
        cards = [sizes[parent] for parent in parents]
        model.add_cpds(TabularCPD(f"v{child}", sizes[child], table, names or None, cards or None))

    results = []
    for pairs in network["cases"]:
        evidence = {f"v{variable}": state for variable, state in pairs}
        free = [variable for variable in range(len(sizes)) if f"v{variable}" not in evidence]
        random.Random(1).shuffle(free)
        start = time.perf_counter()
        engine = VariableElimination(model)
        ready = time.perf_counter()
        marginals, spent = eliminate(engine, free, evidence, patience)
        # The rest is estimated from this random share. A query that was cut off counts as done.
        seconds = ready - start + spent * len(free) / min(len(free), len(marginals) + 1)

        def propagate() -> None:
            names = [f"v{variable}" for variable in free]
            BeliefPropagation(model).query(names, evidence, joint=False, show_progress=False)

        whole = within(min(seconds, patience), propagate)
        extrapolated = len(marginals) < len(free) and seconds < whole
        results.append({"seconds": min(seconds, whole), "extrapolated": extrapolated, "marginals": marginals})
    return results


def pgmpy_climb(names: list[str], cells: numpy.ndarray) -> dict:
    import pandas
    from pgmpy.estimators import HillClimbSearch

    frame = pandas.DataFrame(cells.reshape(-1, len(names)), columns=names).astype("category")
    start = time.perf_counter()
    graph = HillClimbSearch(frame).estimate(scoring_method="bic-d", show_progress=False)
    edges = [{"from": parent, "to": child} for parent, child in graph.edges()]
    return {"seconds": time.perf_counter() - start, "edges": edges}


job = read()
if job["task"] == "pyagrum":
    write([pyagrum_times(network) for network in job["networks"]])
elif job["task"] == "pgmpy":
    write([pgmpy_times(network, job["patience"]) for network in job["networks"]])
else:
    write(pgmpy_climb(job["names"], job["cells"]))
