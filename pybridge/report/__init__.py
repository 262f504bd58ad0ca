"""HTML, figures and tables. Private: use the names in `pybridge`."""
