"""Patient-wise cross-validation of one model, and its statistics."""
