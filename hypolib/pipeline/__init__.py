"""Running the notebooks as DVC stages, and making a study folder."""
