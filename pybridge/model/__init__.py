"""Copulas, margins and the law of the observed data. Private: use the names in `pybridge`."""
