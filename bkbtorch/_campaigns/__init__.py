"""Campaigns: a table of candidates and its results, in one file. Torch loads only to plan."""
