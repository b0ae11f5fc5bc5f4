"""How long fis-smooth takes to train, beside the evolved FIS. Notebook 12 compares their accuracy."""

import time

from hypolib import detector, prepare, simulate_table

INPUTS = ["hr", "qtc", "d_hr", "d_qtc"]
ROWS = 380


def training_s(name, repeats):
    """CPU time at the default search size, with as many rows to validate as to train."""
    table = prepare(simulate_table(seed=1000)).dropna(subset=INPUTS)
    train, validation = table[:ROWS], table[ROWS : 2 * ROWS]
    rows = train[INPUTS], train["hypo"], train["patient"], validation[INPUTS], validation["hypo"]
    detector(name, iterations=2).fit(*rows)  # compile
    start = time.process_time()
    for seed in range(repeats):
        detector(name, random_state=seed).fit(*rows)
    return (time.process_time() - start) / repeats


def main():
    smooth, evolved = training_s("fis-smooth", 50), training_s("fis-io", 2)
    print(
        f"CPU time to train on {ROWS} rows at the default search sizes: fis-smooth {1000 * smooth:.1f} ms, "
        f"fis-io {1000 * evolved:,.0f} ms, a ratio of 1 to {evolved / smooth:.0f}."
    )


if __name__ == "__main__":
    main()
