import json

import pytest

from wristflow.errors import ModelError
from wristflow.models.card import Card

CARD = {"name": "m", "kind": "resnet", "labels": ["sit-stand", "sleep"], "window_s": 30, "rate_hz": 30}
HMM = {"prior": [0.5, 0.5], "transition": [[1, 0], [0, 1]], "emission": [[1, 0], [0, 1]]}


def test_a_card_comes_back_as_it_was_written(tmp_path):
    card = Card(**CARD, hmm=HMM, sums={"at rest": ["sit-stand", "sleep"]}, limits="Zürich only")
    card.write(tmp_path)
    assert Card.read(tmp_path) == card


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"labels": ["time", "sleep"]}, "name of another column"),
        ({"labels": ["Sleep", "sleep"]}, "twice"),
        ({"labels": ["=1+1", "sleep"]}, "not begin with"),
        ({"labels": ["a\nb", "sleep"]}, "printable"),
        ({"sums": {"acc": ["sleep"]}}, "name of another column"),
        ({"sums": {"all": ["sleep", "walking"]}}, r"card\.json: sums name walking"),
        ({"hmm": HMM | {"prior": [1]}}, r"card\.json: the HMM must have a state for each"),
        ({"hmm": HMM | {"prior": [2, -1]}}, r"card\.json: .*prior"),
        ({"window_s": 0}, r"card\.json: window_s"),
    ],
)
def test_a_bad_card_is_refused(tmp_path, change, cause):
    (tmp_path / "card.json").write_text(json.dumps(CARD | change))
    with pytest.raises(ModelError, match=cause):
        Card.read(tmp_path)
