"""A private copy of the caller's model, once its kind has been checked."""

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.models import ModelList
from botorch.models.model import Model
from botorch.utils.transforms import is_ensemble

from bkbtorch._freezing import frozen_copy


def open_model(model: Model, device: torch.device | str) -> Model:
    """Even `posterior` changes a model: it leaves train mode, and fills caches."""
    check_model(model)
    while isinstance(model, ModelList) and len(model.models) == 1:
        model = model.models[0]
    return frozen_copy(model, device)


def check_model(model: Model) -> None:
    name = type(model).__name__
    if not isinstance(model, Model):
        is_acquisition = isinstance(model, AcquisitionFunction)
        remedy = "Pass its model." if is_acquisition else "Pass one such as SingleTaskGP."
        raise TypeError(f"model must be a BoTorch model, not {name}. {remedy}")
    if is_ensemble(model):
        raise ValueError(
            f"{name} is an ensemble, so its posterior is a mixture and not one Gaussian. "
            "Use a single GP, such as SingleTaskGP."
        )
    try:
        batch_shape = tuple(model.batch_shape or ())
    except NotImplementedError:
        batch_shape = ()
    if batch_shape:
        raise ValueError(
            f"{name} has batch shape {batch_shape}, so it holds several models. "
            "Fit one model, on train_X of shape (n, d). In place of fantasies, use X_pending."
        )
