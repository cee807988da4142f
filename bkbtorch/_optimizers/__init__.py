"""The optimizers, and the one ask/tell loop that they share."""
