import numpy as np
import torch
from networks import random_windows

from wristflow.models.loading import load
from wristflow.training.distil import queries
from wristflow.training.resnet.examples import Examples, Stretch, joined


def test_answers_belong_to_their_turned_windows_and_are_not_asked_for_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(queries, "CHUNK", 4)
    teacher, among = load("compact"), torch.tensor([1, 3])
    examples = Examples.of([Stretch(joined(random_windows(4)), np.full(4, -1, np.int8))], 1)
    answers = queries.Answers.joined(queries.ask(teacher, examples, among, 10, tmp_path, "key"))
    assert set(answers.index.tolist()) == {1, 3}
    turned = answers.windows(examples, torch.arange(10))
    np.testing.assert_allclose(teacher.predict_proba(turned.numpy()), answers.probabilities, atol=1e-4)
    monkeypatch.setattr(teacher, "predict_proba", None)
    again = queries.Answers.joined(queries.ask(teacher, examples, among, 10, tmp_path, "key"))
    assert torch.equal(again.probabilities, answers.probabilities)


def test_turns_keep_lengths_and_are_both_small_and_large():
    turn = queries.turns(200, torch.Generator().manual_seed(0))
    torch.testing.assert_close(turn @ turn.mT, torch.eye(3).expand(200, 3, 3), atol=0.04, rtol=0)
    assert turn[:, 2, 2].min() < 0 and (turn[:, 2, 2] > 0.95).float().mean() > 0.2
