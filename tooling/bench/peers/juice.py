"""Scores and trains a given hidden tree in PyJuice, on a CUDA device, with rows that start on the host."""

import pyjuice as juice
import torch
from tracta_peer import measure, read, write

job = read()
rows = torch.from_numpy(job["cells"]).reshape(job["columns"], -1).T.contiguous()

nodes = []
for block in job["blocks"]:
    units = block["units"]
    children = [nodes[child] for child in block.get("children", [])]
    if block["kind"] == "input":
        table = torch.from_numpy(block["parameters"]).float().reshape(-1, units).T
        node = juice.inputs(block["variables"][0], num_node_blocks=1, block_size=units, dist=juice.distributions.Categorical(num_cats=table.shape[1]))
        node.set_params(table.flatten(), normalize=False)
    elif block["kind"] == "product":
        node = juice.multiply(*children)
    else:
        node = juice.summate(*children, num_node_blocks=1, block_size=units)
        node.set_params(torch.from_numpy(block["weights"]).float().reshape(units, -1), normalize=False)
    nodes.append(node)
circuit = juice.compile(nodes[-1]).to("cuda")


def score(size: int) -> torch.Tensor:
    return torch.cat([circuit(batch, record_cudagraph=True).flatten().detach().clone() for batch in rows.cuda().long().split(size)]).cpu()


def train(size: int) -> None:
    for _ in range(job["epochs"]):
        circuit.init_param_flows(flows_memory=0.0)
        for batch in rows.cuda().long().split(size):
            circuit(batch, record_cudagraph=True)
            circuit.backward(batch, flows_memory=1.0, record_cudagraph=True)
        circuit.mini_batch_em(step_size=1.0, pseudocount=0.01)
    torch.cuda.synchronize()


SIZES = (2048, 8192)
logs = score(SIZES[0]).numpy()
scoring = min(measure(lambda: score(size), 2, 5)["median"] for size in SIZES)
training = min(measure(lambda: train(size), 2, 3)["median"] for size in SIZES)
write({"logs": logs, "seconds": [scoring, training]})
