"""Graphs of Lancichinetti, Fortunato and Radicchi (2008), and igraph's Leiden communities of any graphs."""

import random

import igraph
import networkx
import numpy as np
from tracta_peer import read, write

given = read()


def draw(shape):
    graph = networkx.LFR_benchmark_graph(tau1=2.5, tau2=1.5, max_iters=5000, **shape)
    ends = [end for edge in graph.edges if edge[0] != edge[1] for end in edge]
    return {"ends": ends, "labels": [min(graph.nodes[node]["community"]) for node in graph]}


def leiden(graph):
    random.seed(0)
    edges = np.reshape(graph["ends"], (-1, 2))
    found = igraph.Graph(graph["size"], edges).community_leiden("modularity", n_iterations=-1)
    return found.membership


write([draw(shape) for shape in given["draw"]] if "draw" in given else [leiden(graph) for graph in given["graphs"]])
