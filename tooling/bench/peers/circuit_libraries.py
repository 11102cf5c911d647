"""Scores and trains a given hidden tree in cirkit or SPFlow, each at its best settings."""

import math
import time
from collections.abc import Callable

import torch
from tracta_peer import measure, read, write

job = read()
torch.set_num_threads(1)
torch.set_flush_denormal(True)
torch.manual_seed(0)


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
            layer = CategoricalLayer(Scope(block["variables"]), units, num_categories=2, probs=probabilities)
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


def build(softmax: bool = False) -> tuple[torch.nn.Module, Callable[[torch.Tensor], torch.Tensor]]:
    if job["library"] == "cirkit":
        model = build_cirkit(softmax)
        return model, lambda rows: model(rows.long()).flatten()
    model = build_spflow()
    return model, lambda rows: model.log_likelihood(rows.float()).flatten()


@torch.no_grad()
def score(forward: Callable, rows: torch.Tensor, size: int = 256) -> torch.Tensor:
    return torch.cat([forward(batch) for batch in rows.split(size)])


def time_scoring() -> dict:
    _, forward = build()
    rows = table("train")
    size = min((64, 128, 256, 512, 1024), key=lambda size: measure(lambda: score(forward, rows[:2048], size), 1, 1)["best"])
    return {**measure(lambda: score(forward, rows, size), 0, 2), "logs": score(forward, rows, size).numpy()}


def make_step(method: str) -> tuple[Callable, Callable[[torch.Tensor, float], None]]:
    model, forward = build(softmax=method == "adam")
    if job["library"] == "spflow" and method == "em":
        from spflow.learn import expectation_maximization

        return forward, lambda batch, _: expectation_maximization(model, batch.float(), max_steps=1)
    if method == "em":
        from cirkit.backend.torch.em_optimizer import EM

        optimizer, sign = EM(model, lr=1.0, pseudocount=job["pseudocount"]), 1
    else:
        optimizer, sign = torch.optim.Adam(model.parameters()), -1

    def step(batch: torch.Tensor, rate: float) -> None:
        optimizer.param_groups[0]["lr"] = rate
        optimizer.zero_grad()
        (sign * forward(batch).sum()).backward()
        optimizer.step()

    return forward, step


def time_training() -> dict:
    """The validation score after each epoch, and the seconds of training until then."""
    forward, step = make_step(job["method"])
    rows, held_out = table("train"), table("validation")
    steps = job["epochs"] * math.ceil(len(rows) / job["batch"])
    done, seconds, curve = 0, 0.0, []
    for _ in range(job["epochs"]):
        start = time.perf_counter()
        for batch in rows[torch.randperm(len(rows))].split(job["batch"]):
            step(batch, job["rate"] * (0.03 + 0.97 * (1 - done / steps) ** 2))
            done += 1
        seconds += time.perf_counter() - start
        reached = score(forward, held_out).mean().item()
        curve.append({"seconds": seconds, "score": reached if math.isfinite(reached) else -1e9})
    return {"curve": curve}


write(time_training() if "method" in job else time_scoring())
