import numpy as np
import pytest

from wristflow.errors import ConfigError
from wristflow.pipeline.inputs.diary import read_diary
from wristflow.summary.numbered_nights import dated

NIGHTS = (("2024-03-01T22:00:00", "2024-03-02T09:00:00"), ("2024-03-04T00:30:00", "2024-03-04T06:30:00"))
TIMES = "22:00:00,09:00:00,,,00:30:00,06:30:00"


def nights_of(tmp_path, text, start="2024-03-01T15:00"):
    (tmp_path / "log.csv").write_text(text)
    return dated(read_diary(tmp_path / "log.csv")["7"], int(np.datetime64(start, "ns").astype(int)))


@pytest.mark.parametrize(
    "text",
    [
        f"ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2,onset_N3,wakeup_N3\n7,{TIMES}\n",
        f"site,ID,age,inbed1,outbed1,inbed2,outbed2,inbed3,outbed3\nLeeds,7,51,{TIMES}\n",
        f"id,V2,V3,V4,V5,V6,V7\n7,{TIMES}\n",
        "ID,D1_date,D1_wakeup,D1_inbed,D1_nap1_start,D1_nap1_end,D2_date,D2_wakeup,D2_inbed,"
        "D3_date,D3_wakeup,D3_inbed,D4_date,D4_wakeup,D4_inbed,D5_date,D5_wakeup,D5_inbed\n"
        "7,2024-03-01,08:00:00,22:00:00,13:00:00,14:00:00,2024-03-02,09:00:00,NA,"
        "2024-03-03,07:00:00,00:30:00,2024-03-04,06:30:00,23:00:00,2024-03-06,07:00:00,23:00:00\n",
    ],
    ids=["basic", "other columns", "by position", "advanced"],
)
def test_each_form_gives_the_same_nights(tmp_path, text):
    assert nights_of(tmp_path, text) == NIGHTS


@pytest.mark.parametrize(
    ("start", "first"), [("2024-03-02T03:59", "2024-03-01"), ("2024-03-02T04:00", "2024-03-02")]
)
def test_a_recording_that_starts_before_four_starts_in_its_first_night(tmp_path, start, first):
    assert nights_of(tmp_path, "ID,onset_N1,wakeup_N1\n7,22:00,07:00\n", start)[0][0] == f"{first}T22:00:00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ID,wakeup_N1,onset_N1\n7,07:00,22:00\n", "in that order"),
        ("ID,onset_N1,wakeup_N1,onset_N3,wakeup_N3\n7,22:00,07:00,22:00,07:00\n", "numbered from 1"),
        ("ID,onset1,date1,wakeup2,date2\n7,22:00,2024-03-01,07:00,2024-03-02\n", "must come before"),
        ("ID,onset_N2,wakeup_N2\n7,22:00,07:00\n", "numbered from 1"),
        ("ID,onset_N1,wakeup_N1\n7,22:00,late\n", "row 2: 'late'"),
        ("ID,onset_N1,wakeup_N1\n7,22:00,07:00\n7,23:00,07:00\n", "row 3: overlaps"),
        (
            "ID,date1,wakeup1,onset1,date2,wakeup2,onset2\n7,01/03/2024,07:00,22:00,02/03/2024,07:00,22:00\n",
            "day first",
        ),
        (
            "ID,date1,wakeup1,onset1,date2,wakeup2,onset2\n7,2024-03-01,07:00,22:00,,07:00,22:00\n",
            "row 2: date",
        ),
        (
            "ID,date1,wakeup1,onset1,date2,wakeup2,onset2\n7,2024-03-01,07:00,22:00,2024-03-01,07:00,22:00\n",
            "twice",
        ),
    ],
)
def test_a_faulty_log_is_refused(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=f"log.csv.*{cause}"):
        nights_of(tmp_path, text)
