"""Graphs of Lancichinetti, Fortunato and Radicchi (2008), igraph's Leiden communities, and agreement with true labels."""

import random

import igraph
import networkx
import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix, normalized_mutual_info_score
from tracta_peer import read, write


def draw(shape):
    graph = networkx.LFR_benchmark_graph(tau1=2.5, tau2=1.5, max_iters=5000, **shape)
    ends = [end for edge in graph.edges if edge[0] != edge[1] for end in edge]
    return {"ends": ends, "labels": [min(graph.nodes[node]["community"]) for node in graph]}


def leiden(graph):
    random.seed(0)
    edges = np.reshape(graph["ends"], (-1, 2))
    found = igraph.Graph(graph["size"], edges).community_leiden("modularity", n_iterations=-1)
    return found.membership


def judge(case):
    table = contingency_matrix(case["truth"], case["found"])
    return {
        "count": table.shape[1],
        "nmi": normalized_mutual_info_score(case["truth"], case["found"]),
        "accuracy": table[linear_sum_assignment(table, maximize=True)].sum() / table.sum(),
    }


job, cases = read()
write([{"draw": draw, "leiden": leiden, "judge": judge}[job](case) for case in cases])
