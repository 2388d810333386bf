"""Calls written against release 0.1 still work, whether they give arguments by place or by name."""

import numpy as np
import pytest
import torch
import typer
from planted import Wearer, routine

from wristflow.cli.running import Stage, run
from wristflow.devices.tables.spelling import Spelling
from wristflow.models.resnet.engine import Place
from wristflow.settings.reference import Setting
from wristflow.settings.summaries import SummarySettings
from wristflow.summary import quality
from wristflow.summary.flags import STUCK, SUSPECT
from wristflow.summary.measures import Measures, measure
from wristflow.summary.records import Context
from wristflow.summary.wear import Wear


def test_run_takes_a_stage_and_its_switches_by_place(monkeypatch, tmp_path):
    started = []

    def launch(config, flags, slurm):
        started.append((config.strict, config.part, flags, slurm))
        return 0

    monkeypatch.setattr("wristflow.pipeline.run.launch.launch", launch)
    with pytest.raises(typer.Exit):
        run(["p.cwa"], str(tmp_path), None, None, Stage.epochs, True, True, False)
    assert started == [(True, None, ["--until", "epochs"], True)]


def test_the_fourth_argument_of_a_spelling_is_its_notes():
    spelling = Spelling(np.asarray, None, 100.0, ("A note.",))
    assert (spelling.notes, spelling.is_utc) == (("A note.",), False)


def test_a_place_rounds_to_its_precision():
    rounded = Place(torch.device("cpu"), torch.bfloat16).rounded(torch.tensor([1.001]))
    assert (rounded.item(), rounded.dtype) == (1, torch.float32)


def test_a_setting_takes_its_defaults_under_two_protocols():
    assert Setting(("a",), "", False, ukb=1, actinet=2) == Setting(("a",), "", False, 1, 2)
    assert Setting(("a",), "", False, 1, 2).actinet == 2


def test_measures_made_of_the_released_fields_have_nothing_flagged():
    wearer, settings = Wearer(24), SummarySettings()
    epochs = wearer.epochs()
    full = measure(epochs, wearer.predictions(routine), settings, Context())
    worn = full.wear
    wear = Wear(
        worn.acc, worn.angle, worn.nonwear, worn.unusable_ns, worn.hours_before_exclusion, worn.day_included
    )
    minutes = full.acc_minutes, full.wear_minutes, full.behaviour_minutes
    measures = Measures(full.timeline, wear, full.labelling, full.acc, full.labels, *minutes, full.notes)

    values = quality.wear_values(measures, epochs.facts, settings)
    assert (values["wearTime-overall(days)"], values[STUCK], values[SUSPECT]) == (1, 0, 0)
    assert len(quality.lost_sleep(measures, {"sleep_onset": [], "sleep_offset": []}).slots) == 0
