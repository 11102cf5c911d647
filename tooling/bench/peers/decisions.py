"""Influence diagrams in pyAgrum, which reads them from the XMLBIF that Tracta wrote."""

import tempfile
from pathlib import Path

import pyagrum as gum
from tracta_peer import measure_processor, read, write


def solve(text: str, order: list[str]) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram.bifxml")
        path.write_text(text)
        diagram = gum.loadID(str(path))

    def run() -> float:
        inference = gum.ShaferShenoyLIMIDInference(diagram)
        inference.addNoForgettingAssumption(order)
        inference.makeInference()
        for decision in order:
            inference.optimalDecision(decision)
        return inference.MEU()["mean"]

    return {"expectedUtility": run(), "seconds": measure_processor(run, 0, 3)["best"]}


write([solve(diagram["text"], diagram["order"]) for diagram in read()])
