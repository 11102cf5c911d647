"""Times one Adam step of the residual autoencoder in PyTorch, on one thread, in its faster memory format."""

import torch
from torch import nn
from tracta_peer import measure_processor, read, write

job = read()
torch.set_num_threads(1)
torch.set_flush_denormal(True)


class Block(nn.Module):
    def __init__(self, shortcut: nn.Module, *branch: nn.Module) -> None:
        super().__init__()
        self.shortcut = shortcut
        self.branch = nn.Sequential(*branch)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.shortcut(x) + self.branch(x)


def conv(inputs: int, outputs: int, stride: int = 1) -> nn.Module:
    return nn.Conv2d(inputs, outputs, 3, stride, 1)


def keeping(channels: int) -> nn.Module:
    return Block(nn.Identity(), nn.ELU(), conv(channels, channels), nn.ELU(), conv(channels, channels))


def halving(inputs: int, outputs: int, first: nn.Module, odd: int = 0) -> nn.Module:
    shortcut = nn.Conv2d(inputs, outputs, 2, 2, odd, bias=False)
    return Block(shortcut, first, conv(inputs, outputs, 2), nn.ELU(), conv(outputs, outputs))


def doubling(inputs: int, outputs: int, first: nn.Module, odd: int = 0) -> nn.Module:
    shortcut = nn.ConvTranspose2d(inputs, outputs, 2, 2, odd, odd)
    last = nn.ConvTranspose2d(inputs, outputs, 3, 2, 1, 1 - odd)
    return Block(shortcut, first, conv(inputs, inputs), nn.ELU(), last)


def time_steps(memory_format: torch.memory_format) -> dict:
    encoder = nn.Sequential(
        *(halving(1, 16, nn.Identity()), keeping(16), halving(16, 32, nn.ELU()), keeping(32), halving(32, 32, nn.ELU(), 1)),
        *(nn.ELU(), nn.Flatten(), nn.Linear(512, 450), nn.ELU(), nn.Linear(450, 64)),
    )
    decoder = nn.Sequential(
        *(nn.Linear(32, 450), nn.ELU(), nn.Linear(450, 512), nn.ELU(), nn.Unflatten(1, (32, 4, 4))),
        *(doubling(32, 32, nn.Identity(), 1), keeping(32), doubling(32, 16, nn.ELU()), keeping(16), doubling(16, 1, nn.ELU())),
    )
    model = nn.Sequential(encoder, decoder).to(memory_format=memory_format)
    optimizer = torch.optim.Adam(model.parameters(), fused=True)
    images = torch.rand(2000, 1, 28, 28) * (torch.rand(2000, 1, 28, 28) < 0.2)

    def steps() -> None:
        for _ in range(job["steps"]):
            optimizer.zero_grad()
            bits = (torch.rand(100, 1, 28, 28) < images[torch.randint(2000, (100,))]).float()
            mean, log_deviation = encoder(bits.to(memory_format=memory_format)).chunk(2, 1)
            deviation = log_deviation.exp()
            logits = decoder(mean + deviation * torch.randn_like(mean))
            divergence = (0.5 * (mean.square() + deviation.square() - 1) - log_deviation).sum()
            loss = (nn.functional.binary_cross_entropy_with_logits(logits, bits, reduction="sum") + divergence) / 100
            loss.backward()
            optimizer.step()
            loss.item()

    return measure_processor(steps, 1, 5)


write(min(map(time_steps, [torch.channels_last, torch.contiguous_format]), key=lambda timing: timing["best"]))
