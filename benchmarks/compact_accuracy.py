"""A network's accuracy, and how little the device matters to it: the tables in docs/validation.md.

    python -m benchmarks.compact_accuracy SHARED [MODEL ...] [--tables accuracy rates sensors]

SHARED holds `labelled/`, `more/` and `devices/`. The people are split as the first model's
card says. For `accuracy`, bouts are cut to whole minutes, since `cutpoints` labels minutes, and all models
are scored on those 30 s windows.
"""

import argparse
import inspect
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier

import wristflow
from benchmarks.bench import STITCH
from wristflow.devices.reader import open_recording, read_frame
from wristflow.locations import RESOURCES
from wristflow.models.base import Model, RawSignal
from wristflow.models.card import Card
from wristflow.models.catalogue import KINDS
from wristflow.settings.epochs import EpochSettings
from wristflow.settings.predictions import PredictionSettings
from wristflow.settings.reading import ReadingSettings
from wristflow.settings.summaries import SummarySettings
from wristflow.signal.records import Epochs, Predictions
from wristflow.signal.stage import make_epochs
from wristflow.signal.windows import WindowSpec, windows
from wristflow.summary.records import Context
from wristflow.summary.stage import summarise
from wristflow.training.assessment import held_out, unlabelled_shares
from wristflow.training.data import Bout, Dataset, load_dataset, person_of
from wristflow.training.evaluation import predict_dataset
from wristflow.training.metrics import score
from wristflow.training.resnet.examples import stretches_of
from wristflow.training.robustness import Signal, as_recorded, at_rate, largest_shift, shares, with_sensor

SPEC = WindowSpec(lowpass_hz=20)
BANDS_HZ = (0.03, 0.3, 0.6, 1, 1.5, 2, 2.5, 3, 5, 8, 15)
TREES = 200
ACTIVITIES = RESOURCES / "activities.tsv"
RATES_HZ = (50, 25, 20, 12.5)
STEPS_MG = (4, 8, 16, 31)
#: Real files of free living, and the hours of a day that each stands for.
REAL = {
    "2.8 waking hours of free living, AX3": ("stepcount/tiny-sample.cwa.gz", 16),
    "13.6 hours of free living, ActiGraph": ("pygt3x/small.gt3x", 24),
}


def features(xyz: NDArray[np.float32]) -> NDArray[np.float64]:
    """Quantiles, spread and band powers of each axis and of the magnitude, for (n, 3, 900)."""
    signals = np.concatenate([xyz, np.linalg.norm(xyz, axis=1, keepdims=True)], axis=1)
    power = np.abs(np.fft.rfft(signals)) ** 2
    bands = np.add.reduceat(power, np.rint(np.multiply(BANDS_HZ[:-1], SPEC.window_s)).astype(int), axis=2)
    spread = [signals.std(axis=2), np.abs(np.diff(signals)).mean(axis=2), power[:, :, 1:].argmax(axis=2)]
    quantiles = np.quantile(signals, [0, 0.25, 0.5, 0.75, 1], axis=2)
    return np.hstack([*quantiles, *spread, bands.reshape(len(xyz), -1)])


class FeatureForest(Model):
    """A class-balanced forest, fitted to the network's training people and smoothed by the network's HMM."""

    def __init__(self, card: Card, training: Dataset) -> None:
        super().__init__(card.model_copy(update={"name": "random forest"}))
        stretches = [stretch for stretch in stretches_of(training, SPEC, {}) if (stretch.label >= 0).any()]
        rows = []
        for stretch in stretches:
            whole = stretch.xyz[:, : len(stretch.label) * SPEC.samples].reshape(3, -1, SPEC.samples)
            rows.append(features(whole.swapaxes(0, 1)[stretch.label >= 0]))
        labels = np.concatenate([stretch.label[stretch.label >= 0] for stretch in stretches])
        self._forest = RandomForestClassifier(TREES, class_weight="balanced", random_state=0)
        self._forest.fit(np.vstack(rows), labels)

    @classmethod
    def load(cls, folder: Path, card: Card, settings: PredictionSettings) -> Self:
        raise TypeError("this forest is fitted on the spot, and has no folder")

    def predict(self, source: RawSignal | Epochs) -> Predictions:
        assert isinstance(source, RawSignal)
        batches = [(time, features(xyz)) for time, xyz in windows(source.recording, source.calibration, SPEC)]
        time_ns, rows = map(np.concatenate, zip(*batches, strict=True))
        table = pd.DataFrame(self._forest.predict_proba(rows), columns=self.labels)
        return self._predictions(
            table.assign(time=time_ns.view("datetime64[ns]")), source.recording.info.rate_hz
        )


def whole_minutes(dataset: Dataset) -> Dataset:
    subjects = []
    for subject in dataset.subjects:
        size = round(60 * subject.rate_hz)
        cut = ((bout, len(bout.label) // size * size) for bout in subject.bouts)
        subjects.append(replace(subject, bouts=tuple(Bout(b.xyz[:end], b.label[:end]) for b, end in cut)))
    return replace(dataset, subjects=tuple(subjects))


def stitched_week(shared: Path, people: set[str], folder: Path) -> Path:
    """A week of these people alone, as an AX3 would have recorded it."""
    for path in shared.glob("labelled/*/*.parquet"):
        if person_of(path.parent.name, path.stem) in people:
            (folder / path.parent.name).mkdir(exist_ok=True)
            (folder / path.parent.name / path.name).symlink_to(path.absolute())
    week = folder / "week.cwa"
    subprocess.run([sys.executable, STITCH, week, "--data", folder], check=True)
    return week


def sleep_in_week(model: Model, week: Path, epochs: Epochs) -> tuple[float, float]:
    """The shares of time in bed, and out of it, that end as sleep under the default settings."""
    raw = RawSignal(open_recording(week), epochs.facts.calibration)
    predictions = model.predict(raw if KINDS[model.card.kind].reads_raw else epochs)
    rows = summarise(epochs, predictions, SummarySettings(), Context()).frame()
    truth = pd.read_csv(f"{week}.truth.csv", parse_dates=["start"])
    rows = rows[rows["time"].between(truth["start"].min(), truth["end"].max())]
    label = truth["label"].to_numpy()[truth["start"].dt.as_unit("ns").searchsorted(rows["time"], "right") - 1]
    asleep = (rows["behaviour"] == "sleep").to_numpy()
    return asleep[label == "in_bed"].mean(), asleep[~np.isin(label, ["in_bed", "not_worn"])].mean()


def accuracy(shared: Path, models: dict[str, Model], dataset: Dataset, week: Path) -> None:
    """Beside a random forest and `cutpoints`, on the test people of `labelled/`."""
    first = next(iter(models.values()))
    dataset = replace(
        dataset, subjects=tuple(s for s in dataset.subjects if (shared / "labelled" / s.source).exists())
    )
    card, test = first.card, whole_minutes(held_out(first.card, dataset))
    forest = FeatureForest(card, dataset.of_people(card.accuracy["training"]["people"]))
    truth = np.concatenate([outcome.truth for outcome in predict_dataset(first, test)])
    print(f"{(truth >= 0).sum():,} labelled windows of {len({s.person for s in test.subjects})} people\n")
    header("Model", "Macro F1", "Kappa", "Macro F1, rotated", "Nurses called sleep", "In bed", "Out of bed")
    epochs = make_epochs(week, ReadingSettings(), EpochSettings())
    for name, model in (
        models | {"random forest": forest, "cutpoints": wristflow.load_model("cutpoints")}
    ).items():
        runs = [predict_dataset(model, test, rotate=rotate) for rotate in (False, True)]
        called = (np.concatenate([outcome.predicted for outcome in run]) for run in runs)
        plain, turned = (score(truth, c.repeat(model.card.window_s // 30), test.labels) for c in called)
        asleep = (unlabelled_shares(test, runs[0])["nurses"]["sleep"], *sleep_in_week(model, week, epochs))
        cells = [f"{value:.3f}" for value in (plain.macro_f1, plain.kappa, turned.macro_f1)]
        row(name, *cells, *(f"{share:.1%}" for share in asleep))


def rates(shared: Path, models: dict[str, Model], dataset: Dataset, week: Path) -> None:
    """The most that any behaviour's daily hours move from their value at the device's own rate.

    Recordings of waking time alone are scaled to 16 hours. A cell has every nth sample, then filtered.
    """
    test = held_out(next(iter(models.values())).card, dataset)
    sources = {
        "Two days stitched from test people": ([read_signal(week, end="2014-05-09T10:00:00")], 24),
        "Test nurses' shifts": (signals(test, lambda s, _: s.source == "nurses"), 16),
        "Test people's scripted bouts, AX3": (signals(test, lambda s, _: s.source == "selfback"), 16),
        **{name: ([read_signal(shared / "devices" / file)], hours) for name, (file, hours) in REAL.items()},
    }
    header("Model", "Recordings", *(f"{rate_hz:g} Hz" for rate_hz in RATES_HZ))
    for (name, model), (source, (found, hours)) in itertools.product(models.items(), sources.items()):
        own, cells = shares(model, found), []
        for rate_hz in RATES_HZ:
            both = (shares(model, found, at_rate(rate_hz, filtered)) for filtered in (False, True))
            lower = rate_hz < found[0][1]
            cells.append(", ".join(f"{hours * largest_shift(own, one):.2f}" for one in both) if lower else "")
        row(name, f"{source}, {found[0][1]:g} Hz", *cells)


def sensors(shared: Path, models: dict[str, Model], dataset: Dataset, week: Path) -> None:
    """What seated people, sleepers and travellers are called under noise and coarse steps."""
    test = held_out(next(iter(models.values())).card, dataset)
    seated = signals(test, lambda _, bout: (bout.label == test.labels.index("sedentary")).all())
    nights = signals(test, lambda subject, _: subject.source == "ichi14")
    cases = [
        ("Seated, each window", seated, as_recorded, False),
        ("... with 30 mg of noise", seated, with_sensor(noise_mg=30), False),
        ("Nurses' shifts, each window", signals(test, lambda s, _: s.source == "nurses"), as_recorded, False),
        (
            "Slow walking, each window",
            signals(test, lambda _, b: b.activity == "walk_slow"),
            as_recorded,
            False,
        ),
        ("Nights in bed", nights, as_recorded, True),
        *(
            (f"... with 5 mg of noise, in steps of {step} mg", nights, with_sensor(5, step), True)
            for step in STEPS_MG
        ),
    ]
    for activity in "driving", "train", "desk_work":
        found = signals(dataset, lambda _, bout, wanted=activity: bout.activity == wanted)
        cases.append((f"{activity} (one person, whom compact was trained on)", found, as_recorded, True))
    header("Model", "Recordings", *test.labels)
    for (name, model), (case, found, device, smoothed) in itertools.product(models.items(), cases):
        called = shares(model, found, device, smoothed)
        row(name, case, *(f"{called[label]:.1%}" for label in test.labels))


def signals(dataset: Dataset, wanted: Callable[..., object]) -> list[Signal]:
    return [(bout.xyz, s.rate_hz) for s in dataset.subjects for bout in s.bouts if wanted(s, bout)]


def read_signal(path: Path, **reading: Any) -> Signal:
    frame = read_frame(path, ReadingSettings(**reading))
    return frame[["x", "y", "z"]].to_numpy(), frame.attrs["rate_hz"]


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def main() -> None:
    tables = {table.__name__: table for table in (accuracy, rates, sensors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("models", nargs="*", default=["compact"])
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--week", type=Path, help="a week that was stitched from the test people before")
    arguments = parser.parse_args()
    shared = arguments.shared
    dataset = load_dataset([shared / "labelled", shared / "more"], f"{ACTIVITIES}:intensity")
    models = {name: wristflow.load_model(name) for name in arguments.models}
    with tempfile.TemporaryDirectory() as scratch:
        people = set(models[arguments.models[0]].card.accuracy["test"]["people"])
        week = arguments.week or stitched_week(shared, people, Path(scratch))
        for name in arguments.tables:
            print(f"\n{inspect.getdoc(tables[name])}\n")
            tables[name](shared, models, dataset, week)


if __name__ == "__main__":
    main()
