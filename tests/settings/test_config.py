import pytest

from wristflow.errors import ConfigError
from wristflow.settings.config import Config, validated
from wristflow.settings.files import gathered, read_config
from wristflow.settings.reference import commented_config, settings

TEXT = """recordings: données/
timezone: europe/london
summaries:
  min_wear_hours: 48
slurm:
  account: 007
"""


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("  ", "\t").encode(),
        TEXT.replace("  ", "\N{NO-BREAK SPACE}" * 2).encode(),
        f"\n# mine\n{TEXT}\nepochs:\n".encode(),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "c.yaml").write_bytes(content)
    config = gathered([tmp_path / "c.yaml"], (), {})
    assert (config.recordings, config.timezone) == ("données/", "Europe/London")
    assert (config.summaries.min_wear_hours, config.slurm.account) == (48, "007")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "summaries:\n  min_wear_hour: 1",
            "summaries.min_wear_hour is not a setting; did you mean summaries.min_wear_hours",
        ),
        ("imputation: hierarchical", "did you mean summaries.imputation"),
        ("summaries:\n  imputation: mean", "summaries.imputation is 'mean'"),
        ("summaries:\n  min_wear_hours: 7,5", "summaries.min_wear_hours is '7,5'"),
        ("timezone: Mars/Olympus", "timezone is 'Mars/Olympus': not a time zone"),
        ("epochs: actipy", "epochs is 'actipy': must be a section"),
        ("outdir: a\noutdir: b", "line 2: is not valid YAML: outdir is given twice"),
        ("- a", "must hold settings"),
        ("slurm:\n  account: a;rm", "slurm.account is 'a;rm'"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(ConfigError, match=rf"mine\.yaml.*{message}"):
        gathered([tmp_path / "mine.yaml"], (), {})


def test_flags_win_over_assignments_and_those_over_files(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "outdir: a\npattern: a\nprotocol: actinet\nsummaries: {min_wear_hours: 1}"
    )
    config = gathered(
        [tmp_path / "c.yaml"], ["outdir=b", "pattern=*.cwa", "summaries.hmm=false"], {"outdir": "c"}
    )
    assert (config.outdir, config.pattern, config.summaries.min_wear_hours, config.summaries.hmm) == (
        "c",
        "*.cwa",
        1,
        False,
    )


def test_no_recordings_at_all_is_refused():
    for nothing in ("", []):
        with pytest.raises(ConfigError, match="recordings"):
            validated({"recordings": nothing})


def test_a_protocol_is_only_a_set_of_defaults():
    config = validated({"protocol": "actinet", "summaries": {"nonwear": {"min_minutes": 30}}})
    assert (config.summaries.nonwear.min_minutes, config.summaries.nonwear.max_std_mg) == (30, 15)
    spelled_out = validated(config.model_dump(mode="json") | {"protocol": "ukb"})
    assert spelled_out.model_copy(update={"protocol": "actinet"}) == config


@pytest.mark.parametrize("protocol", ["ukb", "actinet"])
def test_the_commented_config_changes_no_default(tmp_path, protocol):
    (tmp_path / "c.yaml").write_text(commented_config())
    assert validated(read_config(tmp_path / "c.yaml") | {"protocol": protocol}) == Config(protocol=protocol)


def test_every_setting_is_described():
    assert [setting.path for setting in settings() if not setting.description] == []


def test_a_setting_gives_its_default_under_ukb_and_actinet():
    defaults = {one.path: (one.ukb, one.actinet) for one in settings()}
    assert defaults["epochs", "resampling"] == ("linear", "stretch")
    assert defaults["epochs", "engine"] == ("native", "native")
