"""The two halves of a round: picking the points to measure, and eliminating candidates."""
