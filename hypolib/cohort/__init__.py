"""From recordings to a table of labelled windows, and from that to a model's inputs."""
