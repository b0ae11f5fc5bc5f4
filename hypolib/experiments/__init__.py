"""Many methods on one protocol: the papers' own, cross-validation, or many simulated cohorts."""
