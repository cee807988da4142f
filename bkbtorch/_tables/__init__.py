"""Tables as people save them, read into candidates and results. Nothing here imports torch."""
