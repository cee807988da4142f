"""The experiments that paper.py runs, one module each."""
