"""Trains a scikit-learn network, and asks DiCE for answers under the rules that it can express."""

import contextlib
import io
import random
import signal
import time
import warnings

import dice_ml
import numpy
import pandas
from raiutils.exceptions import UserConfigValidationException
from sklearn.compose import ColumnTransformer
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from tracta_peer import read, write

warnings.simplefilter("ignore")
PATIENCE_SECONDS = 5

job = read()
train, test = (pandas.DataFrame(job[part]) for part in ("train", "test"))
wanted = (train.pop(job["target"]) == job["want"]).astype(int)
test = test[train.columns]
numbers = list(train.select_dtypes("number").columns)
labelled = [name for name in train.columns if name not in numbers]
train, test = (frame.astype(dict.fromkeys(labelled, object)) for frame in (train, test))
encoder = ColumnTransformer(
    [
        ("numbers", StandardScaler(), numbers),
        ("labels", OneHotEncoder(handle_unknown="ignore", sparse_output=False), labelled),
    ]
)
# On few rows, stopping early would leave a network that accepts nearly everyone.
network, retrained = (
    MLPClassifier(
        (20, 10), batch_size=64, max_iter=40, early_stopping=len(train) > 5000, random_state=seed
    )
    for seed in (0, 1)
)
pipeline = make_pipeline(encoder, network).fit(train, wanted)
retrained.fit(encoder.transform(train), wanted)
scores = pipeline.predict_proba(test)[:, 1]
asked = numpy.flatnonzero(scores < job["threshold"])[: job["count"]]


def layers_of(model: MLPClassifier) -> list:
    return [[w.tolist(), b.tolist()] for w, b in zip(model.coefs_, model.intercepts_)]


def give_up(*_: object) -> None:
    raise TimeoutError


def permitted(row: pandas.Series) -> dict:
    """DiCE has no increase-only rule, but a range for each row says the same."""
    ranges = {}
    for name in job["increaseOnly"]:
        order = job["order"].get(name)
        top = None if order else max(row[name], train[name].max())
        ranges[name] = order[order.index(row[name]) :] if order else [row[name], top]
    return ranges


def answer(explainer: dice_ml.Dice, at: int) -> dict:
    start = time.perf_counter()
    signal.alarm(PATIENCE_SECONDS)
    try:
        found = explainer.generate_counterfactuals(
            test.iloc[[at]],
            total_CFs=1,
            desired_class=1,
            stopping_threshold=job["threshold"],
            features_to_vary=[name for name in train.columns if name not in job["immutable"]],
            permitted_range=permitted(test.iloc[at]),
        ).cf_examples_list[0]
        frame = found.final_cfs_df if found.final_cfs_df_sparse is None else found.final_cfs_df_sparse
        cells = frame.iloc[0]
        row = {name: float(cells[name]) if name in numbers else cells[name] for name in train.columns}
    except (UserConfigValidationException, TimeoutError):
        row = None
    finally:
        signal.alarm(0)
    return {"row": row, "seconds": time.perf_counter() - start}


signal.signal(signal.SIGALRM, give_up)
data = dice_ml.Data(
    dataframe=train.assign(wanted=wanted), continuous_features=numbers, outcome_name="wanted"
)
answers = {}
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
    for method in job["methods"]:
        random.seed(0)
        numpy.random.seed(0)
        explainer = dice_ml.Dice(data, dice_ml.Model(model=pipeline, backend="sklearn"), method=method)
        answers[method] = [answer(explainer, at) for at in asked]

scaler, one_hot = (encoder.named_transformers_[part] for part in ("numbers", "labels"))
write(
    {
        "numbers": list(zip(numbers, scaler.mean_.tolist(), scaler.scale_.tolist())),
        "labels": [[name, list(one_hot.categories_[at])] for at, name in enumerate(labelled)],
        "layers": layers_of(network),
        "retrained": layers_of(retrained),
        "asked": asked.tolist(),
        "scores": scores[asked].tolist(),
        "answers": answers,
    }
)
