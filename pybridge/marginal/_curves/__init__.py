"""Copula-graphic survival curves."""
