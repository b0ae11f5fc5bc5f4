"""`hypolib detect`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hypolib.cli.options import add_night_option, add_reader_options, reader_options

EXAMPLE = "data/derived/night/model.json night.edf --glucose libreview.csv"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a saved model")
    parser.add_argument("recording", type=Path, nargs="+", help="the night's ECG file or files")
    parser.add_argument("--glucose", type=Path, help="a glucose file to draw alongside; it affects no alarm")
    parser.add_argument(
        "-o", "--output", type=Path, help="the folder for the results (default: RECORDING_alarms)"
    )
    add_night_option(parser)
    add_reader_options(parser)


def run(arguments: Namespace) -> None:
    """Run a saved model on one night, and write its windows, alarms and chart."""
    from hypolib.alarms.detection import detect, list_alarms
    from hypolib.models import load
    from hypolib.plots.night import write_night

    model = load(arguments.model)
    detected = detect(
        model, arguments.recording, arguments.glucose, night=arguments.night, **reader_options(arguments)
    )
    alarms = list_alarms(detected)
    folder = arguments.output or Path(f"{arguments.recording[0].stem}_alarms")
    write_night(detected, alarms, folder)
    uncovered = detected.loc[detected["state"] == "no cover", "reason"].value_counts()
    print(f"Windows: {len(detected)}. Without cover: {uncovered.sum()}. Alarms: {len(alarms)}.")
    for reason, count in uncovered.items():
        print(f"  no cover in {count}: {reason}")
    for _, (rang, minutes, rules) in alarms.iterrows():
        print(f"  alarm at {rang:%Y-%m-%d %H:%M} for {minutes} min: {rules}")
    print(detected.attrs["tested"])
    print(f"Wrote windows.csv, alarms.csv and chart.png to {folder}. This is not a medical device.")
