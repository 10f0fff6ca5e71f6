import math
import sys

import pytest

from sphinpaint._inputs.quota import container_quota

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups belong to Linux")
V2 = "sys/fs/cgroup"
V1 = "sys/fs/cgroup/cpu"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


def mounted(top, place, kind):
    return {"proc/self/mountinfo": f"33 25 0:28 {top} {place} rw shared:9 - {kind} none rw"}


CASES = {
    "none": ({}, math.inf),
    "rounded up": ({f"{V2}/cpu.max": "150000 100000"}, 2),
    "unlimited": ({f"{V2}/cpu.max": "max 100000", **v1(V1, -1)}, math.inf),
    "version 1": (v1(V1, 300000), 3),
    "a parent binds": (
        {
            "proc/self/cgroup": "0::/jobs/7/step",
            f"{V2}/jobs/cpu.max": "800000 100000",
            f"{V2}/jobs/7/cpu.max": "100000 50000",
            f"{V2}/jobs/7/step/cpu.max": "max 100000",
            f"{V2}/other/cpu.max": "100000 100000",
        },
        2,
    ),
    "version 1, mounted with another controller": (
        {
            "proc/self/cgroup": "5:cpuset:/x\n4:cpu,cpuacct:/a:b/c\n0::/y",
            **mounted("/", r"/my\040groups", "cgroup"),
            **v1("my groups/a:b", 400000),
            **v1("my groups/a:b/c", -1),
            **v1("my groups/x", 100000),
        },
        4,
    ),
    "a container that sees only its own part": (
        {
            "proc/self/cgroup": "3:cpu:/docker/f00/worker",
            **mounted("/docker/f00", f"/{V1}", "cgroup"),
            **v1(V1, 600000),
            **v1(f"{V1}/worker", 500000),
        },
        5,
    ),
}


@pytest.mark.parametrize(("files", "expected"), CASES.values(), ids=CASES)
def test_the_least_quota_on_the_way_up(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_quota(tmp_path) == expected
