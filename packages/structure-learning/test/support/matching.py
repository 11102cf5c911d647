"""The weight of the heaviest matching of each matrix, by networkx."""

import networkx
from tracta_peer import read, write


def heaviest(matrix: list[list[float]]) -> float:
    graph = networkx.Graph()
    graph.add_weighted_edges_from((a, b, row[b]) for a, row in enumerate(matrix) for b in range(a))
    return sum(matrix[a][b] for a, b in networkx.max_weight_matching(graph))


write([heaviest(matrix) for matrix in read()])
