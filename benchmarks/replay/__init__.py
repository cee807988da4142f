"""Replaying tables whose true values are known, under several policies."""
