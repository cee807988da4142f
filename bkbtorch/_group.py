"""A shard whose exchanges go through a `torch.distributed` process group."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor
from torch import distributed as dist

from bkbtorch._shard import Shard

# Those that the other ranks raise in kind, so that one `except` clause serves every rank.
_SHARED_ERRORS = (MemoryError, TypeError, ValueError)


class GroupShard(Shard):
    """The ranks hold consecutive parts of the candidates, in the order of their ranks.

    The ranks check in before every exchange. One that has failed checks in with its error, so it
    meets the others wherever they are, and none is left waiting.
    """

    is_alone = False

    def __init__(self, group: "dist.ProcessGroup") -> None:
        super().__init__(0)
        self._group = group
        self._rank, self._ranks = dist.get_rank(group), dist.get_world_size(group)
        self._wire = _device_that_sends(group)
        self.is_first = self._rank == 0
        self._error_is_known_to_all = False

    def hold(self, rows: int) -> None:
        """Find where this rank's `rows` candidates lie in the whole."""
        self.start, self.total = self.place_of(rows)
        self.stop = self.start + rows

    def gather(self, part: Tensor) -> Tensor:
        self._check_in()
        return self._gather(part)

    def maximum(self, part: Tensor) -> Tensor:
        shared = part.to(self._wire, copy=True).contiguous()
        self._check_in()
        self._exchange(dist.all_reduce, shared, dist.ReduceOp.MAX)
        return shared.to(part.device)

    def from_first(self, part: Tensor) -> Tensor:
        shared = part.to(self._wire, copy=True).contiguous()
        self._check_in()
        self._exchange(dist.broadcast, shared, dist.get_global_rank(self._group, 0))
        return shared.to(part.device)

    def take(self, values: Tensor, indices: Tensor) -> Tensor:
        distinct, positions = indices.cpu().unique(return_inverse=True)
        rows, first = self.rows_of(distinct), int((distinct < self.start).sum())
        taken = values.new_zeros((len(distinct), *values.shape[1:]), device=self._wire)
        taken[first : first + len(rows)] = values[rows.to(values.device)].to(self._wire)
        self._check_in()
        # One rank holds each entry, so a sum of bytes copies it exactly, whatever its dtype.
        self._exchange(dist.all_reduce, taken.view(-1).view(torch.uint8))
        return taken.to(values.device)[positions.to(values.device)]

    @contextmanager
    def together(self) -> Iterator[None]:
        self._error_is_known_to_all = False
        try:
            yield
        except Exception as error:
            if not self._error_is_known_to_all:
                self._error_is_known_to_all = True
                kind = next((k for k in _SHARED_ERRORS if isinstance(error, k)), type(error))
                self._gather_text(f"{kind.__name__}: {error}")
            raise
        self._check_in()

    def check_same(self, **settings: Any) -> None:
        self._check_in()
        first, *others = map(json.loads, self._gather_text(json.dumps(settings)))
        for rank, other in enumerate(others, start=1):
            for name, value in first.items():
                if other.get(name) != value:
                    raise ValueError(
                        f"The ranks differ in {name}: rank 0 has {value}, and rank {rank} has "
                        f"{other.get(name)}. Every rank must make the same calls, in the same "
                        "order, with the same arguments but for the rows of X."
                    )

    def place_of(self, here: int) -> tuple[int, int]:
        counts = self.gather(torch.tensor(here, device="cpu")).tolist()
        return sum(counts[: self._rank]), sum(counts)

    def _check_in(self) -> None:
        for rank, report in enumerate(self._gather_text("")):
            if report:
                self._error_is_known_to_all = True
                name = report.partition(":")[0]
                kind = next((k for k in _SHARED_ERRORS if k.__name__ == name), RuntimeError)
                raise kind(f"Rank {rank} failed with {report}")

    def _gather(self, part: Tensor) -> Tensor:
        sent = part.to(self._wire).reshape(-1).contiguous()
        parts = sent.new_empty((self._ranks, len(sent)))
        self._exchange(dist.all_gather, list(parts), sent)
        return parts.view(self._ranks, *part.shape).to(part.device)

    def _gather_text(self, text: str) -> list[str]:
        own = list(text.encode(errors="replace"))
        lengths = self._gather(torch.tensor(len(own), device="cpu")).tolist()
        if not any(lengths):
            return [""] * self._ranks
        padded = own + [0] * (max(lengths) - len(own))
        texts = self._gather(torch.tensor(padded, dtype=torch.uint8, device="cpu")).tolist()
        return [bytes(each[:length]).decode() for each, length in zip(texts, lengths, strict=True)]

    def _exchange(self, collective: Callable[..., object], *arguments: object) -> None:
        try:
            collective(*arguments, group=self._group)
        except RuntimeError as error:
            self._error_is_known_to_all = True
            raise RuntimeError(
                f"Rank {self._rank} lost touch with another rank, which has died or did not answer "
                "within the process group's timeout. Start all ranks again, and load the last "
                f"state that was saved. The backend said: {error}"
            ) from error


def _device_that_sends(group: "dist.ProcessGroup") -> torch.device:
    """The CPU if a backend serves it, as gloo does. NCCL sends only from the current GPU."""
    kinds = [pair.partition(":")[0] for pair in dist.get_backend_config(group).split(",")]
    if "cpu" in kinds:
        return torch.device("cpu")
    return torch.device(kinds[0], torch.get_device_module(kinds[0]).current_device())
