"""The engine chooses its search by size. These force one, so that small tests reach them all."""

from contextlib import contextmanager

import pytest

from bkbtorch._engine import lazy_search, selection, stored_search

NAMES = ("lazy", "stored", "whole set")


@contextmanager
def forced(name, shortlist=256):
    def choose(posterior, rows, weights, n, q, repeats):
        if name == "stored" and posterior.domain.shard.is_alone:
            return stored_search.StoredSearch(posterior, rows, weights, repeats=repeats, picks=q)
        size = n if name == "whole set" else shortlist
        return lazy_search.LazySearch(posterior, rows, weights, repeats=repeats, size=size)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_choose_search", choose)
        patch.setattr(selection, "_FEWEST_PICKS_IN_TRIAL", 0)
        patch.setattr(stored_search, "_LARGEST_SHORTLIST", shortlist)
        yield
