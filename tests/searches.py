"""The engine chooses its search by size. These force one, so that small tests reach them all."""

from contextlib import contextmanager

import pytest

from bkbtorch._engine import lazy_search, selection, stored_search

NAMES = ("lazy", "stored", "whole set")


@contextmanager
def forced(name, shortlist=256):
    def choose(posterior, indices, weights, q):
        if name == "stored":
            return stored_search.StoredSearch(posterior, indices, weights, picks=q)
        size = shortlist if name == "lazy" else len(indices)
        return lazy_search.LazySearch(posterior, indices, weights, size)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_choose_search", choose)
        patch.setattr(stored_search, "_LARGEST_SHORTLIST", shortlist)
        yield
