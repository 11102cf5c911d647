"""Times one Adam step of a perceptron or a small convolutional network in PyTorch, on one thread."""

import torch
from torch import nn
from tracta_peer import measure, read, write

job = read()
torch.set_num_threads(1)
torch.set_flush_denormal(True)
if job["network"] == "dense":
    sizes = [784, 200, 200, 200, 200, 200, 784]
    layers = [part for pair in zip(sizes, sizes[1:]) for part in (nn.Linear(*pair), nn.ReLU())][:-1]
    x = torch.rand(100, 784).round()
    y = x
else:
    layers = [nn.Conv2d(1, 32, 3, 2, 1), nn.ReLU(), nn.Conv2d(32, 64, 3, 2, 1), nn.ReLU(), nn.Flatten(), nn.Linear(3136, 10)]
    x = torch.rand(64, 1, 28, 28).round().to(memory_format=torch.channels_last)
    y = torch.rand(64, 10).round()
model = nn.Sequential(*layers).to(memory_format=torch.channels_last)
optimizer = torch.optim.Adam(model.parameters(), fused=True)


def steps() -> None:
    for _ in range(job["steps"]):
        optimizer.zero_grad()
        loss = nn.functional.binary_cross_entropy_with_logits(model(x), y)
        loss.backward()
        optimizer.step()
        loss.item()


write(measure(steps, 1, 5))
