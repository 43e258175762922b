"""Scores every record with the weights that were trained without its patient."""

import argparse
from pathlib import Path

from bedside.appliance.config import load_settings
from bedside.appliance.offline.scoring.folder import Task, find_records, score
from bedside.appliance.offline.scoring.waves import monitored_qt, score_qt
from bedside.ui.text.table import figures_table
from training.corpus import fold_of

SETS: dict[str, Task] = {
    "mitdb": "beats",
    "noisy": "beats",
    "ludb": "waves",
    "qtdb": "waves",
    "alarms": "alarms",
    "vf": "vf",
    "svdb": "beats",
    "rhythms": "rhythms",
    "newborn": "rhythms",
    "handheld": "af",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of labelled recordings")
    parser.add_argument(
        "folds",
        type=Path,
        help="holds a folder 0, 1 or 2 of weights for each fold to score, trained without it",
    )
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--each", action="store_true", help="also give each record's figures")
    options = parser.parse_args()
    for name in options.sets:
        config = options.data / name / "settings.toml"
        settings = load_settings(config if config.exists() else None)
        runs = [
            (record, record.run(settings, "default", weights))
            for record in find_records(options.data / name, SETS[name])
            if (weights := options.folds / str(fold_of(record.header))).is_dir()
        ]
        rows = {run[0].header.stem: score(SETS[name], [run]) for run in runs if options.each}
        print(figures_table(name, rows | {"all": score(SETS[name], runs)}), end="\n\n", flush=True)
        if SETS[name] == "waves":
            monitored = score_qt(monitored_qt([(result, record.marks) for record, result in runs]))
            print(figures_table(name, {"monitored": monitored}), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
