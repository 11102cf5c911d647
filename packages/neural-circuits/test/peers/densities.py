"""SciPy's Gaussian and scikit-learn's mixtures, under given parameters."""
import numpy as np
from scipy.stats import multivariate_normal
from sklearn.mixture import GaussianMixture
from tracta_peer import read, write

job = read()
points, means, roots = (np.array(job[name]) for name in ("points", "means", "roots"))
mixture = GaussianMixture(len(means), covariance_type=job["kind"])
mixture.weights_, mixture.means_ = np.array(job["weights"]), means
full = job["kind"] == "full"
mixture.precisions_cholesky_ = np.linalg.inv(roots).transpose(0, 2, 1) if full else 1 / roots
covariance = roots[0] @ roots[0].T if full else np.diag(roots[0] ** 2)
write({
    "first": multivariate_normal.logpdf(points, means[0], covariance),
    "scores": mixture.score_samples(points),
    "posteriors": mixture.predict_proba(points).flatten(),
})
