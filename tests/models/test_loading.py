import numpy as np
import pandas as pd
from networks import movement, random_network, write_model

from wristflow.devices.base import ArrayRecording
from wristflow.models.base import RawSignal
from wristflow.models.loading import load
from wristflow.settings.predictions import PredictionSettings
from wristflow.signal.records import Calibration
from wristflow.signal.windows import ACTINET


def test_one_setting_gives_the_input_of_the_methods_page_as_an_edited_card_would(tmp_path):
    network = random_network()
    released = write_model(tmp_path / "released", network, **ACTINET.model_dump())
    edited = write_model(
        tmp_path / "edited", network, lowpass_hz=20, resampling="linear", keep="half", padding="zero"
    )
    raw = RawSignal(
        ArrayRecording(movement("walking", 50, 100, np.random.default_rng(0)), 100), Calibration()
    )

    def table(folder, **settings):
        return load(folder, PredictionSettings(device="cpu", **settings)).predict(raw).table

    pd.testing.assert_frame_equal(table(released, network_input="methods_page"), table(edited))
    assert not table(released).equals(table(edited))
