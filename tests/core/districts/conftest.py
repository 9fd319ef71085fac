import pytest

from rutloc_core.districts import cost_sharing, schedule


@pytest.fixture(scope="module", autouse=True)
def little_effort():
    """A bound must hold at any cost shares, and tiny districts need few tries."""
    efforts = [each._replace(steps=5, runs=4) for each in schedule._BY_WINDOWS]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_BY_WINDOWS", efforts)
        patch.setattr(cost_sharing, "_KICKS", (4, 2))
        yield
