"""`python -m hypolib.pipeline STAGE`, the command of every stage in `dvc.yaml`."""

import argparse
import sys
from pathlib import Path

from hypolib.errors import reporting_mistakes
from hypolib.pipeline.params import NOTEBOOKS, read_params
from hypolib.pipeline.runner import run_stage

parser = argparse.ArgumentParser(
    prog="python -m hypolib.pipeline",
    description="Run one stage as DVC does. Without a stage, check params.yaml.",
)
parser.add_argument("stage", nargs="?", choices=NOTEBOOKS)
stage = parser.parse_args().stage
sys.exit(reporting_mistakes(lambda: run_stage(stage) if stage else read_params(Path("params.yaml"))))
