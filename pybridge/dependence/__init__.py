"""Estimating tau, and how far to trust it. Private: use the names in `pybridge`."""
