"""PyTorch's convolution and LSTM, on channels-last arrays."""
import torch
from tracta_peer import read, write

job = read()


def tensor(values, *shape):
    return torch.tensor(values).reshape(*shape)


def convolve(case):
    images = tensor(job["images"], 2, 7, 9, 2).permute(0, 3, 1, 2)
    filters = tensor(job["filters"], 3, 3, 2, 2).permute(3, 2, 0, 1)
    out = torch.nn.functional.conv2d(images, filters, stride=case["stride"], padding=case["padding"])
    return out.permute(0, 2, 3, 1).flatten().numpy()


lstm = torch.nn.LSTM(3, 4, batch_first=True)
lstm.load_state_dict({
    "weight_ih_l0": tensor(job["matrices"][0], 16, 3),
    "weight_hh_l0": tensor(job["matrices"][1], 16, 4),
    "bias_ih_l0": tensor(job["bias"], 16),
    "bias_hh_l0": torch.zeros(16),
})
states = lstm(tensor(job["sequences"], 2, 5, 3))[0].detach().flatten().numpy()
write({"convolutions": [convolve(case) for case in job["cases"]], "states": states})
