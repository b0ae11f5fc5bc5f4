"""Which files belong to whom: a study's manifest, and the layouts of public data sets."""
