"""Curves and treatment effects at a given tau. Private: use the names in `pybridge`."""
