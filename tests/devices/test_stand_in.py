"""The other tests here prove nothing unless the stand-in refuses and counts as it claims."""

import copy
import io

import numpy as np
import pytest
import torch

from tests.devices import stand_in

HOST = torch.tensor([3.0, 1.0, 2.0, 1.0])
INDEX = torch.tensor([2, 0])

REFUSED = {
    "sum": lambda x: x + HOST,
    "sum with one element": lambda x: x + HOST[:1],
    "product": lambda x: x @ HOST,
    "cat": lambda x: torch.cat([x, HOST]),
    "stack with a scalar": lambda x: torch.stack([x[0], HOST[0]]),
    "update of a host scalar": lambda x: HOST[0].clone().add_(x[0]),
    "out on the host": lambda x: torch.add(x, 1, out=HOST.clone()),
    "device index": lambda x: HOST[INDEX.to(x.device)],
    "device mask": lambda x: HOST[x > 1],
    "host values": lambda x: x.index_put_((INDEX,), HOST[:2]),
    "index_select": lambda x: x.index_select(0, INDEX),
    "equal": lambda x: x.equal(HOST),
    "generator": lambda x: torch.randn(3, generator=torch.Generator(), device=x.device),
    "integer product": lambda x: x.long() @ x.long(),
}
# Each with the waits that it costs, and the elements that it sends to the host.
ALLOWED = {
    "host scalar": (lambda x: HOST[0] * x.mul_(HOST[2]), 0, 0),
    "host index": (lambda x: x[INDEX], 0, 0),
    "host mask": (lambda x: x[HOST > 1], 0, 0),
    "list index": (lambda x: x[[1, 2]], 0, 0),
    "copy from the host": (lambda x: x.copy_(2 * HOST), 0, 0),
    "write through a view": (lambda x: (x.view(2, 2).T[0].zero_(), x)[1], 0, 0),
    "factories": (lambda x: torch.arange(4, device=x.device) + x.new_tensor([1.0]), 0, 0),
    "resized out": (lambda x: torch.add(x, 1, out=x.new_empty(0)), 0, 0),
    "deep copy": (lambda x: copy.deepcopy(x).zero_() + x, 0, 0),
    "topk": (lambda x: x.topk(2).indices, 0, 0),
    "number under a mask": (lambda x: x.index_put_((x > 1,), HOST[1]), 0, 0),
    "sized repeats": (lambda x: x.repeat_interleave(x.long(), output_size=7), 0, 0),
    "cholesky_ex": (lambda x: torch.linalg.cholesky_ex(x.diag()).L, 0, 0),
    "item": (lambda x: x[0].item(), 1, 1),
    "bool": (lambda x: bool(x.any()), 1, 1),
    "scalar index": (lambda x: x[x.argmax()], 1, 1),
    "tolist": (lambda x: x.tolist(), 1, 4),
    "cpu": (lambda x: x[:3].cpu(), 1, 3),
    "copy to the host": (lambda x: torch.empty(4).copy_(x), 1, 4),
    "equal": (lambda x: x.equal(x + 1), 1, 1),
    "nonzero": (lambda x: x.nonzero(), 1, 1),
    "mask": (lambda x: x[x > 1], 1, 1),
    "values under a mask": (lambda x: x.index_put_((x > 1,), x[:2] + 1), 1, 1),
    "masked_select": (lambda x: x.masked_select(x > 1), 1, 1),
    "unique": (lambda x: x.unique(), 1, 1),
    "bincount": (lambda x: x.long().bincount(), 1, 1),
    "repeats": (lambda x: x.repeat_interleave(x.long()), 1, 1),
    "cholesky": (lambda x: torch.linalg.cholesky(x.diag()), 1, 1),
    "eigvalsh": (lambda x: torch.linalg.eigvalsh(x.diag()), 1, 1),
}


@pytest.fixture
def x():
    return HOST.to(stand_in.device())


@pytest.mark.parametrize("name", REFUSED)
def test_it_refuses_what_cuda_refuses(name, x):
    REFUSED[name](HOST.clone())
    with pytest.raises(RuntimeError, match="device"):
        REFUSED[name](x)


@pytest.mark.parametrize("read", [np.asarray, lambda x: x.numpy()])
def test_numpy_cannot_read_it(read, x):
    with pytest.raises(TypeError, match="to numpy"):
        read(x)


@pytest.mark.parametrize("mode", [torch.enable_grad, torch.inference_mode])
@pytest.mark.parametrize("name", ALLOWED)
def test_it_computes_as_the_cpu_does_and_counts_the_waits(name, mode, x):
    operation, waits, elements = ALLOWED[name]
    with mode(), stand_in.counting() as seen:
        result = operation(x)
    assert (seen.waits, seen.elements) == (waits, elements)
    torch.testing.assert_close(result, operation(HOST.clone()), check_device=False)
    assert waits or result.device == x.device


def test_counts_nest_and_name_their_causes(x):
    with stand_in.counting() as outer:
        x[INDEX].tolist()
        with stand_in.counting() as inner:
            float(HOST.to(x.device).sum())
    x.cpu()
    assert (outer.causes, outer.elements, outer.uploads) == ({"to host": 1, "item": 1}, 3, 2)
    assert (inner.causes, inner.elements, inner.uploads) == ({"item": 1}, 1, 1)


@pytest.mark.parametrize(
    "operation",
    [
        lambda x: x.double(),
        lambda x: x.to("cpu", torch.float64),
        lambda x: HOST.double().to(x.device),
        lambda x: x.copy_(HOST.double()),
        lambda x: x.sum(dtype=torch.float64),
        lambda x: torch.zeros(1, dtype=torch.float64, device=x.device),
    ],
)
def test_it_can_refuse_float64(operation, x):
    operation(x)
    with stand_in.without_float64():
        assert (x * 0.5).cpu().double().equal(HOST.double() / 2)
        with pytest.raises(TypeError, match="float64"):
            operation(x)


def test_it_has_its_own_random_stream(x):
    before = torch.get_rng_state()
    assert not torch.randn_like(x).equal(torch.randn_like(x))
    assert torch.get_rng_state().equal(before)


def test_a_module_moves_there_and_back(x):
    layer = torch.nn.Linear(4, 2)
    expected = layer(HOST)
    torch.testing.assert_close(layer.to(x.device).double()(x.double()).cpu().float(), expected)
    assert layer.cpu().float()(HOST).equal(expected)


def test_registering_it_leaves_the_rest_of_torch_alone(x):
    assert getattr(torch.accelerator.current_accelerator(), "type", None) != x.device.type
    assert torch.get_default_device().type == "cpu"
    with torch.random.fork_rng():
        torch.manual_seed(0)
        weight = torch.randn(3, requires_grad=True)
    weight.sum().backward()
    torch.save(weight.grad, file := io.BytesIO())
    assert torch.load(io.BytesIO(file.getvalue()), weights_only=True).tolist() == [1, 1, 1]
