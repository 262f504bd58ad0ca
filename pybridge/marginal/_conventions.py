"""The two ways of handling tied times."""

from pybridge._core import options

COMPOUND_COX = "compound.Cox"


def checked_convention(convention: str) -> str:
    return options.choice("convention", convention, ("standard", COMPOUND_COX))
