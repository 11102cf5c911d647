"""Estimates effects with DoWhy's regression and with EconML's double machine learning."""

import logging
import warnings

import pandas
from dowhy import CausalModel
from econml.dml import LinearDML
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from tracta_peer import read, write

warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
BOOSTING = {"max_iter": 150, "max_leaf_nodes": 8, "random_state": 0}


def estimate(table: dict) -> dict:
    frame = pandas.DataFrame(table["rows"])
    common = pandas.get_dummies(frame[table["adjust"]], drop_first=True, dtype=float)
    treatment, outcome = frame["treatment"], frame["outcome"]
    whole = common.assign(treatment=treatment.astype(float), outcome=outcome)
    model = CausalModel(whole, "treatment", "outcome", common_causes=list(common))
    regression = model.estimate_effect(model.identify_effect(), "backdoor.linear_regression")
    learner = HistGradientBoostingClassifier if table["isFlag"] else HistGradientBoostingRegressor
    double = LinearDML(
        model_y=HistGradientBoostingRegressor(**BOOSTING),
        model_t=learner(**BOOSTING),
        discrete_treatment=table["isFlag"],
        cv=3,
        random_state=0,
    ).fit(outcome, treatment, X=common)
    return {"DoWhy": float(regression.value), "EconML": float(double.ate(common))}


write([estimate(table) for table in read()])
