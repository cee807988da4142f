"""The `bkbtorch` command."""
