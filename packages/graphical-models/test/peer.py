"""pgmpy's marginals of BIF files, and scipy's fractional covers."""

import numpy
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import BIFReader, NETReader, XMLBIFReader
from scipy.optimize import linprog
from tracta_peer import read, write

READERS = {"bif": BIFReader, "net": NETReader, "xmlbif": XMLBIFReader}


def marginals(path: str, given: dict) -> dict:
    model = READERS[path.rsplit(".")[-1]](path).get_model()
    engine = VariableElimination(model)
    found = {name: engine.query([name], given, show_progress=False) for name in model if name not in given}
    return {name: dict(zip(table.state_names[name], table.values.tolist())) for name, table in found.items()}


def cover(count: int, sets: list, costs: list) -> float:
    holds = numpy.array([[variable in members for members in sets] for variable in range(count)])
    return linprog(costs, A_ub=-1.0 * holds, b_ub=-numpy.ones(count)).fun


job = read()
write(
    {
        "marginals": [marginals(**query) for query in job["queries"]],
        "covers": [cover(**problem) for problem in job["covers"]],
    }
)
