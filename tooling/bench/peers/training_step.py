"""Times one Adam step of a perceptron, a small convolutional network or an autoencoder in PyTorch, on one thread."""

import torch
from torch import nn
from tracta_peer import measure_processor, read, write

job = read()
torch.set_num_threads(1)
torch.set_flush_denormal(True)
if job["network"] == "dense":
    sizes = [784, 200, 200, 200, 200, 200, 784]
    layers = [part for pair in zip(sizes, sizes[1:]) for part in (nn.Linear(*pair), nn.ReLU())][:-1]
    x = torch.rand(100, 784).round()
    y = x
elif job["network"] == "autoencoder":
    layers = [nn.Sequential(nn.Linear(a, 200), nn.ReLU(), nn.Linear(200, b)) for a, b in [(784, 40), (20, 784)]]
    images = torch.rand(2000, 784) * (torch.rand(2000, 784) < 0.2)
else:
    layers = [nn.Conv2d(1, 32, 3, 2, 1), nn.ReLU(), nn.Conv2d(32, 64, 3, 2, 1), nn.ReLU(), nn.Flatten(), nn.Linear(3136, 10)]
    x = torch.rand(64, 1, 28, 28).round().to(memory_format=torch.channels_last)
    y = torch.rand(64, 10).round()
model = nn.Sequential(*layers).to(memory_format=torch.channels_last)
optimizer = torch.optim.Adam(model.parameters(), fused=True)


def negative_bound() -> torch.Tensor:
    bits = (torch.rand(100, 784) < images[torch.randint(2000, (100,))]).float()
    mean, log_deviation = model[0](bits).chunk(2, 1)
    deviation = log_deviation.exp()
    logits = model[1](mean + deviation * torch.randn_like(mean))
    divergence = (0.5 * (mean.square() + deviation.square() - 1) - log_deviation).sum()
    return (nn.functional.binary_cross_entropy_with_logits(logits, bits, reduction="sum") + divergence) / 100


def cross_entropy() -> torch.Tensor:
    return nn.functional.binary_cross_entropy_with_logits(model(x), y)


def steps() -> None:
    for _ in range(job["steps"]):
        optimizer.zero_grad()
        loss = negative_bound() if job["network"] == "autoencoder" else cross_entropy()
        loss.backward()
        optimizer.step()
        loss.item()


write(measure_processor(steps, 1, 9))
