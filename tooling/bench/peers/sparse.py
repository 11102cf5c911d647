"""Times scikit-learn's graphical lasso or elastic-net path, and gives the objectives that it reached."""

import numpy
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import enet_path
from tracta_peer import measure, read, write

given = read()
found = {}
if "covariance" in given:
    sample = given["covariance"].reshape(given["size"], -1)

    def fit() -> None:
        found["precision"] = graphical_lasso(sample, given["penalty"])[1]

    timing = measure(fit, warm_ups=0, repeats=1)
    precision = found["precision"]
    off_diagonal = abs(precision).sum() - precision.trace()
    objective = numpy.linalg.slogdet(precision)[1] - (sample * precision).sum() - given["penalty"] * off_diagonal
    write({**timing, "objectives": [objective]})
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
