"""Scores a given hidden tree in cirkit or SPFlow, or searches for the quickest way to train it in cirkit."""

import contextlib
import math
import signal
import time
from collections.abc import Callable, Iterator

import torch
from tracta_peer import measure_processor, read, write

job = read()
torch.set_num_threads(1)
torch.set_flush_denormal(True)
torch.manual_seed(0)
# Layers differ in shape, and with the usual limit most of them would stay uncompiled.
torch._dynamo.config.recompile_limit = 64


class OutOfPatience(BaseException):
    """Not an Exception, which torch.compile would take for a fault of its own."""


@contextlib.contextmanager
def within_patience() -> Iterator[None]:
    """Gives up a compilation that takes longer than the job allows."""

    def give_up(*_: object) -> None:
        raise OutOfPatience

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(job["patience"])
    with contextlib.suppress(OutOfPatience):
        yield
    signal.alarm(0)


def table(name: str) -> torch.Tensor:
    return torch.from_numpy(job[name]).reshape(job["columns"], -1).T.contiguous()


def build_cirkit(softmax: bool) -> torch.nn.Module:
    import numpy
    from cirkit.pipeline import PipelineContext
    from cirkit.symbolic.circuit import Circuit
    from cirkit.symbolic.initializers import ConstantTensorInitializer
    from cirkit.symbolic.layers import CategoricalLayer, HadamardLayer, SumLayer
    from cirkit.symbolic.parameters import Parameter, SoftmaxParameter, TensorParameter
    from cirkit.utils.scope import Scope

    def parameter(values: numpy.ndarray) -> Parameter:
        stored = numpy.ascontiguousarray(numpy.log(values) if softmax else values, dtype="float32")
        tensor = TensorParameter(*values.shape, initializer=ConstantTensorInitializer(stored))
        return Parameter.from_unary(SoftmaxParameter(values.shape), tensor) if softmax else Parameter.from_input(tensor)

    layers, inputs = [], {}
    for block in job["blocks"]:
        units = block["units"]
        children = [layers[child] for child in block.get("children", [])]
        if block["kind"] == "input":
            probabilities = parameter(block["parameters"].reshape(-1, units).T)
            layer = CategoricalLayer(Scope(block["variables"]), units, num_categories=probabilities.shape[1], probs=probabilities)
        elif block["kind"] == "sum":
            weights = block["weights"].reshape(units, -1)
            layer = SumLayer(weights.shape[1], units, weight=parameter(weights))
        elif len(children) == 1:
            layers.append(children[0])
            continue
        else:
            layer = HadamardLayer(units, arity=len(children))
        inputs[layer] = children
        layers.append(layer)
    context = PipelineContext(backend="torch", semiring="lse-sum", fold=True, optimize=True)
    return context.compile(Circuit(list(inputs), inputs, [layers[-1]]))


def build_spflow() -> torch.nn.Module:
    from spflow.meta import Scope
    from spflow.modules.leaves import Bernoulli
    from spflow.modules.products import ElementwiseProduct
    from spflow.modules.sums import Sum

    modules = []
    for block in job["blocks"]:
        units = block["units"]
        children = [modules[child] for child in block.get("children", [])]
        if block["kind"] == "input":
            ones = torch.from_numpy(block["parameters"][units:]).float().reshape(1, units, 1)
            modules.append(Bernoulli(Scope(block["variables"]), out_channels=units, probs=ones, validate_args=False))
        elif block["kind"] == "sum":
            weights = torch.from_numpy(block["weights"]).float().reshape(units, -1).T
            modules.append(Sum(inputs=children[0], weights=weights[None, :, :, None].contiguous()))
        else:
            modules.append(children[0] if len(children) == 1 else ElementwiseProduct(inputs=children))
    return modules[-1]


@torch.no_grad()
def score(forward: Callable, rows: torch.Tensor, size: int = 256) -> torch.Tensor:
    return torch.cat([forward(batch).flatten() for batch in rows.split(size)])


def time_scoring() -> dict:
    """At the best batch size. The time that torch.compile itself takes is not counted."""
    is_cirkit = job["library"] == "cirkit"
    forward = build_cirkit(False) if is_cirkit else build_spflow().log_likelihood
    rows = table("train").long() if is_cirkit else table("train").float()
    size = min((64, 128, 256, 512, 1024), key=lambda size: measure_processor(lambda: score(forward, rows[:1024], size), 1, 2)["best"])

    def timed(function: Callable) -> dict:
        # Whole batches, so that there is one shape to compile. The filling is not counted either.
        whole = torch.cat([rows, rows[: -len(rows) % size]])
        logs = score(function, whole, size)[: len(rows)].numpy()
        timing = measure_processor(lambda: score(function, whole, size), 0, 3)
        return {**{name: seconds * len(rows) / len(whole) for name, seconds in timing.items()}, "logs": logs}

    ways = {"eager": timed(forward)}
    if is_cirkit:
        with within_patience():
            ways["compiled"] = timed(torch.compile(forward, dynamic=False))
    return ways


class Trainer:
    """Trains cirkit's circuit from the given parameters, again and again."""

    def __init__(self, method: str) -> None:
        self.method = method
        self.model = build_cirkit(softmax=method == "adam")
        self.start = [parameter.detach().clone() for parameter in self.model.parameters()]
        self.rows, self.held_out = table("train").long(), table("validation").long()

    def run(self, forward: Callable, batch: int, rate: float, epochs: int, pseudocount: float = 0) -> list[dict]:
        """The validation score after each epoch, and the seconds of training until then."""
        from cirkit.backend.torch.em_optimizer import EM

        for parameter, start in zip(self.model.parameters(), self.start, strict=True):
            parameter.data.copy_(start)
        is_em = self.method == "em"
        optimizer = EM(self.model, lr=1.0, pseudocount=pseudocount) if is_em else torch.optim.Adam(self.model.parameters(), fused=True)
        torch.manual_seed(0)
        batches = len(self.rows) // batch
        done, seconds, curve = 0, 0.0, []
        for _ in range(epochs):
            began = time.process_time()
            for rows in self.rows[torch.randperm(len(self.rows))[: batches * batch]].split(batch):
                optimizer.param_groups[0]["lr"] = rate * (0.03 + 0.97 * (1 - done / (epochs * batches)) ** 2)
                optimizer.zero_grad()
                total = forward(rows).sum()
                (total if is_em else -total).backward()
                optimizer.step()
                done += 1
            seconds += time.process_time() - began
            reached = score(self.model, self.held_out).mean().item()
            curve.append({"seconds": seconds, "score": reached if math.isfinite(reached) else -1e9})
        return curve


STARTS = {
    "em": {"batch": 256, "rate": 0.5, "epochs": 2, "pseudocount": 0.001},
    "adam": {"batch": 256, "rate": 0.2, "epochs": 2},
}
CHOICES = {
    "em": {"pseudocount": (1e-5, 1e-4, 0.01, 0.1), "batch": (128, 512, 1024), "rate": (0.2, 1.0), "epochs": (1, 3, 4)},
    "adam": {"rate": (0.05, 0.5), "epochs": (4,)},
}


def search_training() -> dict:
    """Varies one setting at a time from the best so far, and repeats the quickest good run with torch.compile."""
    trainers = {method: Trainer(method) for method in STARTS}
    points, runs = [], 0

    def attempt(method: str, settings: dict, forward: Callable | None = None) -> float:
        nonlocal runs
        curve = trainers[method].run(trainers[method].model if forward is None else forward, **settings)
        described = f"{method}{'' if forward is None else ', compiled'} {settings}"
        points.extend({**point, "settings": described, "method": method, "own": settings} for point in curve)
        runs += 1
        return max(point["score"] for point in curve)

    for method, best in STARTS.items():
        best_score = attempt(method, best)
        for name, values in CHOICES[method].items():
            for settings in [{**best, name: value} for value in values]:
                reached = attempt(method, settings)
                if reached > best_score:
                    best, best_score = settings, reached

    goal = max(point["score"] for point in points) * (1 + job["allowance"])
    quickest = min((point for point in points if point["score"] >= goal), key=lambda point: point["seconds"])
    trainer = trainers[quickest["method"]]
    compiled = torch.compile(trainer.model, dynamic=False)
    with within_patience():
        compiled(trainer.rows[: quickest["own"]["batch"]]).sum().backward()
        attempt(quickest["method"], quickest["own"], compiled)
    return {"points": points, "runs": runs, "goal": goal}


write(search_training() if "allowance" in job else time_scoring())
