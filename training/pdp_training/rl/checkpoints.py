"""What all agents of Stable-Baselines3 need: checkpoints, and a result that the seed fixes."""

import contextlib
import io
import threading
from collections.abc import Iterator
from typing import Any

import torch

from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import write_atomically

_turn = threading.Lock()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """These networks are too small to gain from more threads, and the result would vary. Agents
    take turns, since they share torch's generator."""
    with _turn:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


def save_agent(model: Any, file: Any) -> None:
    """Tensors only: the networks, their optimizers, and SAC's entropy coefficient."""
    content, entropy = io.BytesIO(), getattr(model, "log_ent_coef", None)
    torch.save({"parameters": model.get_parameters(), "entropy": entropy}, content)
    write_atomically(file, content.getvalue())


def restore_agent(model: Any, file: Any) -> None:
    try:
        saved = torch.load(file, weights_only=True)
        model.set_parameters(saved["parameters"])
    except Exception as error:  # torch has many ways to refuse a file
        raise InputError(
            f"{file}: the agent's checkpoint is damaged ({str(error)[:100]})."
        ) from None
    if saved["entropy"] is not None:
        model.log_ent_coef.data.copy_(saved["entropy"].data)
