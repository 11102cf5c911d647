"""What scikit-learn, SciPy, networkx and statsmodels make of the same inputs."""

import itertools

import networkx
import numpy
import statsmodels.api
from scipy.sparse.linalg import eigsh
from sklearn.covariance import graphical_lasso
from sklearn.metrics import normalized_mutual_info_score
from tracta_peer import read, write

given = read()
adjacency = networkx.to_scipy_sparse_array(networkx.Graph(given["edges"]), dtype=float)
scale = adjacency.sum(axis=1) ** -0.5
covariance = numpy.array(given["covariance"], dtype=float)
rates = [[0.2, 0.02], [0.02, 0.2]]
states = numpy.array([[(code >> at) & 1 for at in range(4)] for code in range(16)])
products = [states[:, a] * states[:, b] for a, b in itertools.combinations(range(4), 2)]
design = numpy.column_stack([numpy.ones(16), states, *products])
poisson = statsmodels.api.GLM(given["counts"], design, family=statsmodels.api.families.Poisson())
write(
    {
        "precision": graphical_lasso(covariance, 0.5, tol=1e-12, enet_tol=1e-12)[1],
        "nmi": normalized_mutual_info_score(*given["labels"]),
        "eigenvalues": eigsh(adjacency * scale * scale[:, None], 3, which="LA")[0][::-1].copy(),
        "edges": [networkx.stochastic_block_model([70, 50], rates, seed=seed).size() for seed in range(40)],
        "ising": poisson.fit(tol=1e-12).params[1:],
    }
)
