"""Each native result beside its R reference, and the later verification of the record."""
