"""Times scikit-learn's graphical lasso or elastic-net path, and gives the objectives that it reached."""

import warnings

import numpy
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path
from tracta_peer import measure, read, write

given = read()
found = {}
if "covariance" in given:
    sample = given["covariance"].reshape(given["size"], -1)
    penalty = given["penalty"]
    # Its own test of convergence never passes here, so it gets the fewest sweeps that reach the objective.
    warnings.simplefilter("ignore", ConvergenceWarning)
    for sweeps in range(1, 13):

        def fit(sweeps: int = sweeps) -> None:
            found["precision"] = graphical_lasso(sample, penalty, max_iter=sweeps)[1]

        fit()
        precision = found["precision"]
        off_diagonal = abs(precision).sum() - precision.trace()
        objective = numpy.linalg.slogdet(precision)[1] - (sample * precision).sum() - penalty * off_diagonal
        if objective >= given["objective"]:
            break
    write({**measure(fit, warm_ups=0, repeats=5), "objectives": [objective]})
else:
    raw, alpha, penalties = given["x"].reshape(-1, len(given["y"])).T, given["alpha"], given["penalties"]
    y = given["y"] - given["y"].mean()
    x = numpy.asfortranarray((raw - raw.mean(axis=0)) / raw.std(axis=0))

    def fit() -> None:
        found["weights"] = enet_path(x, y, l1_ratio=alpha, alphas=penalties)[1]

    timing = measure(fit, repeats=5)
    weights = found["weights"]
    size = alpha * abs(weights).sum(axis=0) + (1 - alpha) * (weights**2).sum(axis=0) / 2
    write({**timing, "objectives": ((y[:, None] - x @ weights) ** 2).mean(axis=0) / 2 + penalties * size})
