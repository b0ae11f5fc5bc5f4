"""`python -m hypolib.pipeline STAGE`, the command of every stage in `dvc.yaml`."""

import argparse
import atexit
import gc
import sys


def hurry() -> None:
    """Spare this short-lived process a few seconds, which a run would pay for every stage."""
    gc.set_threshold(100_000)  # or the collector goes over the libraries again and again as they load
    atexit.register(gc.freeze)  # and once more on the way out
    # jsonschema, which nbformat imports, would build a grammar for addresses that no notebook holds.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def main() -> int:
    from hypolib.errors import reporting_mistakes
    from hypolib.pipeline.paper_profile import run_paper
    from hypolib.pipeline.params import NOTEBOOKS
    from hypolib.pipeline.runner import check, run_stage

    parser = argparse.ArgumentParser(
        prog="python -m hypolib.pipeline",
        description="Run one stage as DVC does. Without a stage, check params.yaml and let DVC see what is stale.",
    )
    parser.add_argument("stage", nargs="?", choices=NOTEBOOKS)
    parser.add_argument(
        "--paper", action="store_true", help="run the paper profile, or one stage of it, into reports/paper"
    )
    arguments = parser.parse_args()
    run = run_paper if arguments.paper else run_stage
    return reporting_mistakes(lambda: run(arguments.stage) if arguments.stage or arguments.paper else check())


hurry()
sys.exit(main())
