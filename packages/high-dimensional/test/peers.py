"""What scikit-learn, SciPy and statsmodels make of the same inputs."""

import numpy
from scipy import stats
from sklearn.decomposition import KernelPCA
from sklearn.linear_model import LogisticRegression, enet_path
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from tracta_peer import read, write

given = {name: numpy.array(value) for name, value in read().items()}
x, labels, values = given["x"], given["labels"], given["values"]
path = enet_path(x - x.mean(axis=0), values - values.mean(), l1_ratio=0.5, alphas=[1, 0.1], tol=1e-12, max_iter=10**5)
logistic = LogisticRegression(C=1 / (0.5 * len(x)), solver="newton-cg", tol=1e-12).fit(x, labels)
machine = SVC(kernel="linear", C=0.02, tol=1e-10)
covariates, (times, events, groups) = given["lives"][:, :3], given["lives"][:, 3:].T
cox = PHReg(times, covariates, status=events, ties="breslow").fit()
curve = SurvfuncRight(times, events)
write(
    {
        "net": path[1].T.ravel(),
        "logistic": logistic.coef_.ravel(),
        "pairs": -numpy.column_stack([machine.fit(x, labels).coef_, machine.intercept_]).ravel(),
        "rest": OneVsRestClassifier(machine).fit(x, labels).decision_function(x).ravel(),
        "components": abs(KernelPCA(2).fit(x).transform(x[:4] * 2)).ravel(),
        "f": stats.f_oneway(*(x[labels == label] for label in range(3))).statistic,
        "adjusted": stats.false_discovery_control(given["pValues"]),
        "cox": numpy.column_stack([cox.params, cox.bse]).ravel(),
        "curve": numpy.nan_to_num(numpy.column_stack([curve.surv_prob, curve.surv_prob_se])).ravel(),
        "logRank": list(survdiff(times, events, groups)),
    }
)
