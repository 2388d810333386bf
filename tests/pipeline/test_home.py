import os

from runs import QUICK_FLAGS, wristflow


def test_a_run_starts_where_neither_home_nor_the_cache_can_be_written(cohort, tmp_path):
    env = {name: value for name, value in os.environ.items() if "CACHE" not in name} | {
        "HOME": "/dev/null/home"
    }
    said = wristflow("run", cohort, "--outdir", tmp_path, "-n", *QUICK_FLAGS, env=env)
    assert "3 recordings" in said
