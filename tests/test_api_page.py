"""The API reference has every public name, with the arguments that it really takes."""

import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

import bkbtorch as bkb

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
CALLS = dict(re.findall(r"(?m)^\| `([\w.]+)(\(.*?\))` \|", PAGE))


def public_names():
    for name in bkb.__all__:
        found = getattr(bkb, name)
        yield from (f"{name}.{n}" for n in found.__all__) if inspect.ismodule(found) else [name]


def test_every_public_name_is_listed():
    assert [name for name in public_names() if not re.search(rf"`{name}[(`]", PAGE)] == []


@pytest.mark.parametrize("name", CALLS)
def test_a_listed_call_has_its_real_arguments(name):
    parameters = inspect.signature(reduce(getattr, name.split("."), bkb)).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    assert CALLS[name] == str(inspect.Signature(bare))
