"""Whole jobs. Private: use the names in `pybridge`."""
