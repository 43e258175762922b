"""Runs a network's definition on torch, fits it and saves it."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from bedside.appliance.analysis.nets.ops import WEIGHT_STEPS, WEIGHTS, sliding_max
from training.corpus import FOLDS


class Model(nn.Module):
    """The torch side of `Ops`. A layer comes into being at its first use."""

    def __init__(self, definition: Callable[..., Tensor], *, dropout: float = 0.0) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        self._definition, self._dropout = definition, dropout

    def forward(self, *inputs: np.ndarray) -> Tensor:
        return self._definition(self, *(torch.as_tensor(x).float() for x in inputs))

    def dense(self, name: str, x: Tensor, width: int, *, relu: bool = True) -> Tensor:
        if name not in self.layers:
            self.layers[name] = nn.Linear(x.shape[-1], width)
        if self._dropout and x.shape[1] == 1 and not relu:
            x = functional.dropout(x, self._dropout, self.training)
        y = self.layers[name](x)
        return y.relu() if relu else y

    def add(self, x: Tensor, y: Tensor) -> Tensor:
        return x + y

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def largest(self, x: Tensor) -> Tensor:
        return x.max(1, keepdim=True).values

    def average(self, x: Tensor, gain: int = 1) -> Tensor:
        return x.mean(1, keepdim=True) * gain

    def past(self, name: str, x: Tensor, frames: int) -> Tensor:
        return functional.pad(x, (0, 0, frames, 0))

    def shifted(self, x: Tensor, shifts: tuple[int, ...], count: int) -> Tensor:
        before = max(-min(shifts), 0)
        longer = functional.pad(x, (0, 0, before, max(max(shifts) + count - x.shape[1], 0)))
        return self.join([longer[:, before + shift : before + shift + count] for shift in shifts])

    def recent_peak(self, name: str, x: Tensor, frames: int) -> Tensor:
        # Ten times quicker than torch's pooling: the bits of a float ≥ 0 sort as it does, so each
        # value can carry its frame number through a plain maximum.
        x = self.past(name, x, frames - 1)
        keys = x.detach().bfloat16().view(torch.int16).numpy().astype(np.int32).clip(0) << 16
        winners = sliding_max(keys | np.arange(x.shape[1], dtype=np.int32)[:, None], frames) & 0xFFFF
        return x.gather(1, torch.from_numpy(winners).long())

    def load(self, path: Path) -> None:
        with np.load(path) as file:
            for name in file:
                rows = torch.tensor(file[name] / WEIGHT_STEPS, dtype=torch.float32)
                self.layers[name] = nn.Linear(len(rows) - 1, rows.shape[1])
                self.layers[name].load_state_dict({"weight": rows[:-1].T, "bias": rows[-1]})

    def save(self, path: Path) -> None:
        """Each layer as whole steps: its weights [input, output], then one row of biases."""
        path.parent.mkdir(parents=True, exist_ok=True)
        layers = {name: torch.cat([layer.weight.T, layer.bias[None]]) for name, layer in self.layers.items()}
        steps = {name: (rows * WEIGHT_STEPS).round().short().numpy() for name, rows in layers.items()}
        np.savez_compressed(path, **steps)


class _Muon(torch.optim.Optimizer):
    """Steps along the orthogonalised momentum. Torch's own works in bfloat16, which most CPUs emulate."""

    def __init__(self, weights: list[nn.Parameter], rate: float, decay: float) -> None:
        super().__init__(weights, {"lr": rate})
        self._decay, self._momenta = decay, [torch.zeros_like(each) for each in weights]

    @torch.no_grad()
    def step(self) -> None:
        rate = self.param_groups[0]["lr"]
        for weights, momentum in zip(self.param_groups[0]["params"], self._momenta, strict=True):
            if weights.grad is None:
                continue
            x = weights.grad.lerp(momentum.lerp_(weights.grad, 0.05), 0.95)
            tall = x.shape[0] > x.shape[1]
            x = (x.T if tall else x) / (x.norm() + 1e-7)
            for _ in range(5):  # Newton-Schulz, with the coefficients of Jordan et al. (2024)
                gram = x @ x.T
                x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
            weights.mul_(1 - rate * self._decay)
            weights.sub_(x.T if tall else x, alpha=0.2 * rate * max(x.shape) ** 0.5)


def fit(model: Model, loss_at: Callable[[int], Tensor], steps: int, *, rate: float, decay: float) -> None:
    """Muon for the hidden weights and AdamW for the rest; the rate warms up, holds and falls to zero."""
    model.train()
    loss_at(0)
    hidden = [p for p in model.parameters() if p.ndim == 2 and min(p.shape) >= 16]
    others = [p for p in model.parameters() if p.ndim < 2 or min(p.shape) < 16]
    optimisers = [
        _Muon(hidden, rate, decay),
        torch.optim.AdamW(others, rate, weight_decay=0, fused=True),
    ]
    running = 0.0
    for step in range(steps):
        loss = loss_at(step)
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 50, 1, (1 - step / steps) / 0.7)
            optimiser.step()
            optimiser.zero_grad()
        running += loss.item() / 250
        if step % 250 == 249:
            print(f"step {step + 1} of {steps}: loss {running:.4f}", file=sys.stderr, flush=True)
            running = 0.0
    model.eval()


def arguments(description: str | None, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of labelled recordings")
    parser.add_argument("--without-fold", type=int, choices=range(FOLDS), help="leave these patients out")
    parser.add_argument("--weights", type=Path, default=WEIGHTS, help="the folder to write to")
    parser.add_argument("--start-from", type=Path, help="a folder of weights to go on training")
    parser.add_argument("--steps", type=int, default=steps)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    return parser.parse_args()
