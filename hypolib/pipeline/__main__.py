"""`python -m hypolib.pipeline STAGE`, the command of every stage in `dvc.yaml`."""

import argparse
import sys

from hypolib.errors import reporting_mistakes
from hypolib.pipeline.full_budget import run_paper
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
sys.exit(reporting_mistakes(lambda: run(arguments.stage) if arguments.stage or arguments.paper else check()))
