import datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from wristflow.cohort.palette import GREY, INK, MAIN, behaviour_colours
from wristflow.cohort.plot import draw_recording, plot_recording
from wristflow.errors import WristflowError

NIGHTS = pd.DataFrame(
    {
        "sleep_onset": pd.to_datetime(["2024-03-01 23:00", None]),
        "sleep_offset": pd.to_datetime(["2024-03-02 07:00", None]),
    }
)


@pytest.fixture
def frame():
    """Two days: asleep from 23:00 to 07:00, and not worn from 13:00 to 15:00 on the second."""
    time = pd.date_range("2024-03-01 12:00", "2024-03-02 18:00", freq="30s")
    asleep, off = (time.hour >= 23) | (time.hour < 7), (time.day == 2) & time.hour.isin([13, 14])
    behaviour = pd.Categorical(np.where(asleep, "sleep", "light"))
    return pd.DataFrame(
        {
            "time": time,
            "acc": np.where(asleep, 2.0, 50.0),
            "behaviour": behaviour,
            "nonwear": off,
            "imputed": off,
        }
    )


def colours_in(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255

    def colour(day, hour, height):
        x, y = figure.axes[0].transData.transform((hour, 2 - day + height)).astype(int)
        return to_hex(pixels[y, x]).upper()

    return colour


def test_each_thing_is_drawn_on_its_day_at_its_time(frame):
    colour = colours_in(draw_recording(frame, NIGHTS, "p1"))
    colours = behaviour_colours(["light", "sleep"])
    assert [colour(1, hour, 0.1) for hour in (10, 14, 23.5)] == [
        "#FFFFFF",
        colours["light"],
        colours["sleep"],
    ]
    assert [colour(1, 14, 0.55), colour(1, 14, 0.65), colour(2, 14, 0.55)] == [INK, "#FFFFFF", GREY]
    assert colour(2, 14, 0.7) == "#E2E2E2"
    around = ((1, 22.9), (1, 23.1), (2, 6.9), (2, 7.1))
    in_window = [MAIN in {colour(*at, height) for height in (0.49, 0.5, 0.51)} for at in around]
    assert in_window == [False, True, True, False]


def test_steps_and_flags_are_drawn_at_their_times(frame):
    first_day, hour = frame["time"].dt.day == 1, frame["time"].dt.hour
    frame["Steps"] = np.where(frame["nonwear"], np.nan, np.where(first_day & (hour == 16), 50, 0))
    frame["flag"] = pd.Categorical(np.where(first_day & (hour == 19), "stuck axis", None))
    daily = NIGHTS.assign(
        Date=[datetime.date(2024, 3, 1), datetime.date(2024, 3, 2)],
        sleep_flags=["broken", "unknown"],
        Steps=[6000.0, 0.0],
        **{"CadencePeak30(steps/min)": [100, np.nan]},
    )
    figure = draw_recording(frame, daily, "p1")
    colour = colours_in(figure)
    # 100 steps a minute fill half of the panel from 0.66 to 0.91.
    assert [colour(1, 16.5, 0.77), colour(1, 16.5, 0.8), colour(1, 17.5, 0.7)] == [
        "#117733",
        *["#FFFFFF"] * 2,
    ]
    assert [colour(1, 19.5, 0.57), colour(2, 17, 0.57)] == ["#AA4499", "#FFFFFF"]
    texts = {text.get_text(): int(text.get_position()[1]) for text in figure.axes[0].texts}
    expected = {
        "6,000 steps, peak 30-minute cadence 100": 1,
        "0 steps": 0,
        "sleep: broken": 1,
        "sleep: unknown": 0,
    }
    assert expected.items() <= texts.items()
    keys = [text.get_text() for text in figure.legends[0].get_texts()]
    assert {"steps a minute", "stuck axis"} <= set(keys) and "suspect wear" not in keys


def test_a_recording_without_wear_or_labels_and_an_odd_id(frame, tmp_path):
    empty = frame.assign(acc=np.nan, behaviour=pd.Categorical([None] * len(frame)), imputed=True)
    plot_recording(empty, NIGHTS[1:], r"$\nosuch$ <b>", tmp_path / "p.svg")
    assert "<b>" not in (tmp_path / "p.svg").read_text()
    with pytest.raises(WristflowError, match="must end in"):
        plot_recording(frame, NIGHTS, "", tmp_path / "p.doc")


def test_behaviours_get_different_colours():
    labels = ["walking", "sit-stand", "sedentary", "sleep", *"abcdefg"]
    assert len(set(behaviour_colours(labels).values())) == len(labels)
