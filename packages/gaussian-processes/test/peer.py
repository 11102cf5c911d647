"""scikit-learn's posterior under 0.7 SE + 1.3 PER * LIN, at fixed parameters."""

from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, ExpSineSquared
from tracta_peer import read, write

given = read()
kernel = 0.7 * RBF(0.8) + 1.3 * ExpSineSquared(1.1, 0.9) * DotProduct(sigma_0=0, sigma_0_bounds="fixed")
model = GaussianProcessRegressor(kernel, alpha=0.05, optimizer=None)
model.fit(given["x"][:, None] - 0.4, given["y"])
mean, covariance = model.predict(given["asked"][:, None] - 0.4, return_cov=True)
write({"value": float(model.log_marginal_likelihood_value_), "mean": mean, "covariance": covariance})
