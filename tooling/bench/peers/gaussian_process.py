"""Fits scikit-learn's Gaussian process from the given starts."""

import time

from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from tracta_peer import read, write

given = read()
x = given["x"].reshape(len(given["y"]), -1)
kernel = ConstantKernel(1.0) * RBF([1.0] * x.shape[1]) + WhiteKernel(0.1)
start = time.perf_counter()
model = GaussianProcessRegressor(kernel).fit(x, given["y"])
write({"seconds": time.perf_counter() - start, "value": float(model.log_marginal_likelihood_value_)})
