"""What an adversary may do to a candidate, and which rows each candidate can thus become."""
