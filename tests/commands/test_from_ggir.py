import csv

import pytest
import yaml
from ggir_data import THEIRS
from support import needs_shared

from wristflow.commands import ggir_arguments
from wristflow.commands.from_ggir import convert
from wristflow.errors import ConfigError
from wristflow.settings.config import validated
from wristflow.settings.reference import settings


def converted(tmp_path, arguments):
    with (tmp_path / "config.csv").open("w", newline="") as file:
        rows = ({"desiredtz": "Europe/Oslo"} | arguments).items()
        csv.writer(file).writerows([("argument", "value", "context"), *((*row, "") for row in rows)])
    result = convert(tmp_path / "config.csv")
    return validated(yaml.safe_load(result.text)), result


@needs_shared
def test_the_reference_run_s_settings_are_the_protocol_s():
    result = convert(THEIRS)
    assert yaml.safe_load(result.text) == {"protocol": "ggir", "timezone": "Europe/London"}
    assert result.not_honoured == []


def test_a_study_s_settings_become_ours(tmp_path):
    config, result = converted(
        tmp_path,
        {
            "strategy": "3",
            "data_masking_strategy": "1",
            "ndayswindow": "6",
            "hrs.del.start": "1.5",
            "maxdur": "9",
            "max_calendar_days": "0",
            "qwindow": "c(0,6,18,24)",
            "qlevels": "c(0.958333333333333,0.5)",
            "ilevels": "c()",
            "winhr": "5",
            "threshold.lig": "c(110,120)",
            "threshold.mod": "200",
            "threshold.vig": "700",
            "includedaycrit.part5": "10",
            "excludelast.part4": "TRUE",
            "excludefirstlast": "FALSE",
            "timewindow": "WW",
            "loglocation": "C:/study/sleep log.csv",
        },
    )
    ggir = config.ggir
    assert result.not_honoured == []
    assert (ggir.wear.keep, ggir.wear.most_active_days, ggir.wear.cut_start_hours) == ("most_active", 6, 1.5)
    assert (ggir.wear.max_days, ggir.wear.max_calendar_days) == (9, None)
    assert ggir.segments == [(0, 6), (6, 18), (18, 24)]
    assert (ggir.days.most_active_minutes, ggir.days.intensity_bins_mg, ggir.days.window_hours) == (
        (60, 720),
        (),
        (5,),
    )
    assert (ggir.time_use.light_mg, ggir.time_use.windows) == ((110, 120), ("WW",))
    assert (ggir.time_use.min_waking_share, ggir.time_use.min_waking_hours) == (0, 10)
    assert (ggir.sleep.drop_nights, ggir.sleep.diary_marks) == ("last", "sleep_period")
    assert (config.timezone, config.summaries.sleep_diary) == ("Europe/Oslo", "C:/study/sleep log.csv")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("acc.metric", "MAD"),
        ("windowsizes", "c(1,900,3600)"),
        ("HASPT.algo", "c(NotWorn,HDCZA)"),
        ("qwindow", "diary.csv"),
        ("timethreshold", "c(5,10)"),
        ("iglevels", "c(0,50,100)"),
        ("includedaycrit", "30"),
        ("data_masking_strategy", "6"),
        ("desiredtz", ""),
        ("desiredtz", "Mars/Olympus"),
        ("of.a.later.release", "1\nstrict: true"),
    ],
)
def test_what_cannot_be_honoured_is_named(tmp_path, name, value):
    config, result = converted(tmp_path, {name: value})
    assert [line.split()[0] for line in result.not_honoured] == [name]
    assert f"#   {name} " in result.text
    assert not config.strict


def test_every_argument_leads_to_a_setting_that_exists():
    named = [*ggir_arguments.SAME.values(), *ggir_arguments.LIMITS.values()]
    named += [name for pair in ggir_arguments.PAIRS.values() for name in pair]
    named += [name for name, _ in ggir_arguments.CHOICES.values()]
    assert set(named) <= {".".join(setting.path) for setting in settings()}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,path\n1,a.cwa\n", "`argument` and `value`"),
        ("argument,value\n", "none of GGIR's settings"),
        ("argument,value\nwinhr,5\nwinhr,10\n", "row 3: gives winhr a second value"),
        ("argument,value,context\nwinhr,c(5,10)\n", "row 2: .* cut short"),
    ],
)
def test_another_kind_of_file_is_refused(tmp_path, text, cause):
    (tmp_path / "config.csv").write_text(text)
    with pytest.raises(ConfigError, match=f"config.csv.*{cause}"):
        convert(tmp_path)
