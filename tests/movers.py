"""Made-up people who sit, stand and walk, for tests of the activity-type models."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wristflow.training.data import Bout, Dataset, Subject

RATE_HZ = 20
LABELS = ("active", "sedentary", "standing")
HANGING, LEVEL = np.array([0.0, -1.0, 0.0]), np.array([0.0, 0.0, 1.0])


def bout(label, seconds, rng):
    """Sitting and standing differ only in where gravity points; in walking the arm hangs and bounces."""
    time_s = np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ
    xyz = (LEVEL if label == "sedentary" else HANGING) + rng.normal(0, 0.01, (len(time_s), 3))
    if label == "active":
        xyz += HANGING * rng.uniform(0.25, 0.35) * np.sin(2 * np.pi * rng.uniform(1.7, 2.0) * time_s)
        xyz += rng.normal(0, 0.1, xyz.shape)
    return xyz.astype(np.float32)


def person(source, number, turn=None, seconds=(60, 40, 40)):
    """Two bouts of each label, from a device that is worn under the rotation matrix `turn`."""
    rng = np.random.default_rng([number, *source.encode()])
    bouts = []
    for index, label in [*enumerate(LABELS)] * 2:
        xyz = bout(label, seconds[index], rng)
        xyz = xyz if turn is None else (xyz @ turn).astype(np.float32)
        bouts.append(Bout(xyz, np.full(len(xyz), index, np.int8), label))
    return Subject(source, f"p{number}", f"{source.split('_')[0]}/p{number}", RATE_HZ, tuple(bouts))


def people(source, count, turn=None, **options):
    return Dataset(LABELS, tuple(person(source, number, turn, **options) for number in range(count)))


def write_set(folder, dataset):
    folder.mkdir(parents=True)
    for subject in dataset.subjects:
        sizes = [len(bout.label) for bout in subject.bouts]
        milli_g = np.rint(np.vstack([bout.xyz for bout in subject.bouts]) * 1000).astype(np.int16)
        columns = {
            "bout": np.repeat(np.arange(len(sizes)), sizes),
            "activity": np.repeat([bout.activity for bout in subject.bouts], sizes),
            **dict(zip("xyz", milli_g.T, strict=True)),
        }
        table = pa.table(columns, metadata={"rate_hz": str(RATE_HZ)})
        pq.write_table(table, folder / f"{subject.name}.parquet")
    return folder
