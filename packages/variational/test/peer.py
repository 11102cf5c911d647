"""PyTorch's attention, second-order MAML and optimisers, and scikit-learn's process and imputers."""

import numpy as np
import torch
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.linear_model import LinearRegression
from tracta_peer import read, write

given = read()
tensor = lambda values: torch.tensor(values, dtype=torch.float32, requires_grad=True)

own = given["attention"]
layer = torch.nn.MultiheadAttention(4, 2, batch_first=True)
with torch.no_grad():
    layer.in_proj_weight.copy_(torch.cat([tensor(kernel).T for kernel in own["kernels"][:3]]))
    layer.in_proj_bias.copy_(tensor(own["biases"][:3]).flatten())
    layer.out_proj.weight.copy_(tensor(own["kernels"][3]).T)
    layer.out_proj.bias.copy_(tensor(own["biases"][3]))
inputs = [tensor(each) for each in own["inputs"]]
attended = layer(*inputs)[0]
attention = [each.tolist() for each in (attended, *torch.autograd.grad(attended.square().sum(), inputs))]

own = given["maml"]
start = [tensor(each) for each in own["weights"]]
loss = lambda w, x, y: torch.nn.functional.cross_entropy(torch.tanh(tensor(x) @ w[0] + w[1]) @ w[2] + w[3], tensor(y))
adapted = start
for _ in range(3):
    slopes = torch.autograd.grad(loss(adapted, *own["support"]), adapted, create_graph=True)
    adapted = [w - 0.5 * slope for w, slope in zip(adapted, slopes)]
maml = [each.tolist() for each in torch.autograd.grad(loss(adapted, *own["query"]), start)]

optimizers = []
for kind in (torch.optim.Adam, torch.optim.Adamax):
    w = tensor([1.0, -2.0])
    optimizer = kind([w], lr=0.1)
    for _ in range(10):
        optimizer.zero_grad()
        (w**4).sum().backward()
        optimizer.step()
    optimizers.append(w.tolist())

own = given["curve"]
kernel = own["scale"] ** 2 * RBF(own["length"]) + WhiteKernel(0.02**2)
process = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(np.c_[own["x"]], own["y"])
mean, deviation = process.predict(np.c_[own["asked"]], return_std=True)

known, asked = (np.array(each, dtype=float) for each in given["imputers"])
centre, scale = known.mean(0), known.std(0)
imputers = [
    (imputer.fit((known - centre) / scale).transform((asked - centre) / scale) * scale + centre).tolist()
    for imputer in (SimpleImputer(), IterativeImputer(LinearRegression()), KNNImputer())
]

write({"attention": attention, "maml": maml, "optimizers": optimizers, "curve": np.c_[mean, deviation**2].tolist(), "imputers": imputers})
