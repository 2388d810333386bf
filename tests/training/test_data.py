import weakref

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from networks import walkers
from support import SHARED, needs_shared

from wristflow.errors import ConfigError, ModelError
from wristflow.signal.windows import WindowSpec
from wristflow.training.data import Dataset, Subject, load_dataset
from wristflow.training.resnet.examples import stretches_of
from wristflow.training.sources import LabelTable
from wristflow.training.splits import folds, split

SLEEPING, WALKING = "7030 sleeping;MET 0.95", "walking, for pleasure;MET 3.5"


def write_bouts(path, activities, metadata=None):
    path.parent.mkdir(exist_ok=True)
    axes = {
        axis: np.full(2 * len(activities), value, np.int16)
        for axis, value in (("x", 0), ("y", 500), ("z", -1000))
    }
    columns = {"bout": np.repeat(range(len(activities)), 2), "activity": np.repeat(activities, 2), **axes}
    pq.write_table(pa.table(columns, metadata={"rate_hz": "25"} if metadata is None else metadata), path)


@pytest.fixture
def table(tmp_path):
    rows = [
        "set\tactivity\tclass",
        "gym\tsit\tstill",
        "gym\tstep\tmoving",
        "home\tstep\t",
        "home\tnap\tasleep",
    ]
    (tmp_path / "labels.tsv").write_text("\n".join(rows))
    return f"{tmp_path / 'labels.tsv'}:class"


def test_each_set_has_its_own_labels_and_a_person_has_one_name(tmp_path, table):
    for name in "gym_left/p1", "gym_right/p1", "home/p08a", "home/p08b":
        write_bouts(tmp_path / f"{name}.parquet", ["sit", "step"])
    dataset = load_dataset([tmp_path], table)
    assert dataset.labels == ("moving", "still")
    assert [subject.person for subject in dataset.subjects] == ["gym/p1", "gym/p1", "home/p08", "home/p08"]
    gym, _, home, _ = dataset.subjects
    assert [bout.label.tolist() for bout in gym.bouts + home.bouts] == [[1, 1], [0, 0], [-1, -1], [-1, -1]]
    assert gym.rate_hz == 25 and gym.bouts[0].xyz[0].tolist() == [0, 0.5, -1]


def test_a_streamed_dataset_is_the_same_and_holds_one_file_at_a_time(tmp_path, table):
    for name in "gym/p1", "gym/p2", "home/p3":
        write_bouts(tmp_path / f"{name}.parquet", ["sit", "step"])
    whole, streamed = (load_dataset([tmp_path], table, stream) for stream in (False, True))
    assert streamed.labels == whole.labels
    first = weakref.ref(streamed.subjects[0].bouts[0])
    for ours, theirs in zip(streamed.subjects, whole.subjects, strict=True):
        found, wanted = ([(b.xyz.tolist(), b.label.tolist()) for b in s.bouts] for s in (ours, theirs))
        assert found == wanted
    assert first() is None


def test_capture24_windows_take_the_majority_and_incomplete_ones_are_dropped(tmp_path):
    seconds = {SLEEPING: 40, WALKING: 32, None: 48}
    annotation = np.repeat(np.array(list(seconds), object), [100 * n for n in seconds.values()])
    time = pd.date_range("2016-11-13 02:18", periods=len(annotation), freq="10ms")
    frame = pd.DataFrame({"time": time, "x": 0.0, "y": 0.0, "z": 1.0, "annotation": annotation})
    frame.loc[9500, "x"] = np.nan
    (tmp_path / "capture24").mkdir()
    frame.to_csv(tmp_path / "capture24" / "P001.csv.gz", index=False)
    dictionary = tmp_path / "capture24" / "annotation-label-dictionary.csv"
    pd.DataFrame({"annotation": [SLEEPING, WALKING], "label:Walmsley2020": ["sleep", "light"]}).to_csv(
        dictionary
    )
    for column in "label:Walmsley2020", "Walmsley2020":
        dataset = load_dataset([tmp_path / "capture24"], f"{dictionary}:{column}")
        assert (dataset.labels, dataset.subjects[0].rate_hz) == (("light", "sleep"), 100)
    (stretch,) = stretches_of(dataset, WindowSpec(), {})
    assert stretch.label.tolist() == [1, 0, 0]  # the last has 12 s of a label and 18 s of none


@needs_shared
def test_capture24s_own_dictionary_gives_its_classes():
    table = LabelTable.read(
        f"{SHARED / 'labelled' / 'capture24-annotation-label-dictionary.csv'}:Walmsley2020"
    )
    assert table.labels == ["light", "moderate-vigorous", "sedentary", "sleep"]
    assert table.indices("capture24")[SLEEPING] == 3


def test_bad_input_is_named(tmp_path, table):
    folder = tmp_path / "gym"
    folder.mkdir()

    def refused(cause, labels=table):
        with pytest.raises(ConfigError, match=cause):
            load_dataset([folder], labels)

    refused("holds no labelled recording")
    write_bouts(folder / "p1.parquet", ["run"])
    refused("gives a label to none")
    refused("has no column 'klass'; it has set, activity, class", table.replace(":class", ":klass"))
    refused("must be FILE:COLUMN", table.removesuffix(":class"))
    write_bouts(folder / "p1.parquet", ["sit"], metadata={})
    refused(r"p1\.parquet .* no rate_hz")
    (folder / "p1.parquet").write_bytes(b"PAR1")
    refused(r"p1\.parquet is not a labelled recording")


def people_of(dataset):
    return {subject.person for subject in dataset.subjects}


def test_splits_go_by_person_in_every_set_and_follow_the_seed():
    subjects = (
        Subject(f"{s}_{arm}", f"p{n}", f"{s}/p{n}", 30, ()) for s in "ab" for n in range(10) for arm in "lr"
    )
    dataset = Dataset(("x", "y"), tuple(subjects))
    rest, held = split(dataset, 0.2, seed=0)
    assert not people_of(rest) & people_of(held) and len(rest.subjects) + len(held.subjects) == 40
    assert sorted(person[0] for person in people_of(held)) == list("aabb")
    assert people_of(split(dataset, 0.2, 0)[1]) == people_of(held) != people_of(split(dataset, 0.2, 1)[1])
    pairs = list(folds(dataset, 3, seed=0))
    assert sorted(person for _, test in pairs for person in people_of(test)) == sorted(people_of(dataset))
    assert not any(people_of(training) & people_of(test) for training, test in pairs)
    with pytest.raises(ModelError, match="at least two people"):
        split(walkers(1), 0.2, 0)
