"""What a user would do with scikit-learn in Tracta's place."""

import warnings

import numpy
import pandas
from sklearn import datasets
from sklearn.compose import make_column_transformer
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingClassifier, IsolationForest
from sklearn.experimental import enable_iterative_imputer  # noqa: F401 (it enables the next import)
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from tracta_peer import read, write

warnings.simplefilter("ignore")
Rows = list[dict]


def encoder(frame: pandas.DataFrame) -> Pipeline:
    numbers = list(frame.select_dtypes("number"))
    labels = [name for name in frame if name not in numbers]
    return make_column_transformer(
        (make_pipeline(SimpleImputer(), StandardScaler()), numbers),
        (OneHotEncoder(handle_unknown="ignore", sparse_output=False), labels),
    )


def classifiers(train: Rows, target: str) -> list[Pipeline]:
    features = pandas.DataFrame(train)
    labels = features.pop(target)
    models = (LogisticRegression(max_iter=2000), HistGradientBoostingClassifier(random_state=0))
    return [make_pipeline(encoder(features), model).fit(features, labels) for model in models]


def scores(train: Rows, test: Rows, target: str, label: str) -> list[numpy.ndarray]:
    rows = pandas.DataFrame(test)
    return [model.predict_proba(rows)[:, list(model.classes_).index(label)] for model in classifiers(train, target)]


def accuracies(splits: list[dict], target: str) -> dict[str, float]:
    hits = [[], []]
    for split in splits:
        rows = pandas.DataFrame(split["test"])
        for own, model in zip(hits, classifiers(split["train"], target)):
            own.extend(model.predict(rows) == rows[target])
    return {"logistic": 100 * numpy.mean(hits[0]), "boosting": 100 * numpy.mean(hits[1])}


class OneUseForest(ExtraTreesRegressor):
    """Drops its trees once it has answered, as the imputer would keep gigabytes of them."""

    def predict(self, rows: numpy.ndarray) -> numpy.ndarray:
        guesses = super().predict(rows)
        self.estimators_.clear()
        return guesses


def impute_numbers(rows: Rows) -> dict[str, Rows]:
    """The numbers as two imputers fill them. Both see every column, with a flag for each label."""
    frame = pandas.DataFrame(rows)
    numbers = frame.select_dtypes("number")
    flags = [
        pandas.get_dummies(frame[name], dtype=float).mask(frame[name].isna(), axis=0)
        for name in frame.columns.difference(numbers.columns)
    ]
    cells = pandas.concat([numbers, *flags], axis=1).to_numpy()
    forest = OneUseForest(n_estimators=50, max_features=0.5, random_state=0)
    imputers = {
        "linear": IterativeImputer(random_state=0),
        "forest": IterativeImputer(forest, max_iter=4, random_state=0),
    }
    return {
        name: pandas.DataFrame(imputer.fit_transform(cells)[:, : numbers.shape[1]], columns=numbers.columns).to_dict("records")
        for name, imputer in imputers.items()
    }


def impute_labels(train: Rows, test: Rows) -> Rows:
    """Each gap gets the commonest label among the ten nearest training rows."""
    frame = pandas.DataFrame(train + test)
    numbers = frame.select_dtypes("number")
    parts = {"": (numbers - numbers.mean()) / numbers.std()}
    for name in frame.columns.difference(numbers.columns):
        parts[name] = pandas.get_dummies(frame[name], dtype=float).mask(frame[name].isna(), axis=0)
    coded = pandas.concat(parts, axis=1)
    imputer = KNNImputer(n_neighbors=10).fit(coded.values[: len(train)])
    filled = pandas.DataFrame(imputer.transform(coded.values[len(train) :]), columns=coded.columns)
    return pandas.DataFrame({name: filled[name].idxmax(axis=1) for name in parts if name}).to_dict("records")


def isolate(train: Rows, test: Rows) -> numpy.ndarray:
    frame = pandas.DataFrame(train)
    forest = make_pipeline(encoder(frame), IsolationForest(random_state=0)).fit(frame)
    return -forest.score_samples(pandas.DataFrame(test))


def bundled() -> dict[str, Rows]:
    """The classic small tables that ship with scikit-learn."""
    tables = {}
    for name, load, rows in (
        ("Iris", datasets.load_iris, 150),
        ("Wine", datasets.load_wine, 178),
        ("Breast cancer", datasets.load_breast_cancer, 569),
        ("600 digits", datasets.load_digits, 600),
    ):
        features, labels = load(return_X_y=True)
        frame = pandas.DataFrame(features[:rows]).add_prefix("x").assign(label=[f"class {k}" for k in labels[:rows]])
        tables[name] = frame.to_dict("records")
    return tables


job = read()
tasks = (scores, accuracies, impute_numbers, impute_labels, isolate, bundled)
write({task.__name__: task for task in tasks}[job.pop("task")](**job))
