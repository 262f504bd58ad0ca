"""The semiparametric Cox model for both hazards, joined by a copula."""
