import numpy as np

from wristflow.devices.simulate import schedule, simulate


def test_the_samples_follow_the_schedule_and_the_seed():
    def day(seed):
        return np.concatenate(list(simulate(1, 10, seed, nonwear_h=(3, 5))))

    xyz = day(1)
    enmo = np.maximum(np.linalg.norm(xyz, axis=1) - 1, 0)
    by_activity = {}
    for bout in schedule(1, 1, nonwear_h=(3, 5)):
        by_activity.setdefault(bout.activity, []).append(
            enmo[round(bout.start_s * 10) : round(bout.end_s * 10)]
        )
    means = {activity: np.concatenate(parts).mean() for activity, parts in by_activity.items()}
    assert sorted(means, key=means.get) == ["not_worn", "sleep", "sitting", "light", "walking"]
    assert len(xyz) == 864_000 and xyz[108_000:180_000].std(axis=0).max() < 0.005
    assert np.array_equal(xyz, day(1)) and not np.array_equal(xyz, day(2))
