"""How the conclusion changes with tau."""
