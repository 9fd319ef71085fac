"""Notes on what a model ignores, and warnings of likely mistakes."""

import pytest

import rutloc
from rutloc import Problem


@pytest.mark.parametrize(
    ("alpha", "words"),
    [
        (0.001, "all but uniform: a typical zone's farthest site costs 30 more"),
        (0.001, "draws 97.0% as many"),
        (20, "all but certain: a typical zone's second site costs 10 more"),
        (20, "exp(-200)"),
    ],
)
def test_an_extreme_alpha_draws_a_warning_with_figures(alpha, words, caplog):
    """`solve` logs it. Twin sites do not hide it."""
    problem = Problem(costs=[[5, 5, 15, 35]], zones={"demand": [1]}, alpha=alpha, count=1)
    rutloc.solve(problem, workers=0)
    assert words in caplog.text


def test_the_papers_problem_draws_no_warning():
    """Free sites, or a budget on nothing, do."""
    turin = Problem.example("turin")
    assert turin.warnings == ()
    assert "opening all" in turin.replace(fixed_cost=None).warnings[0]
    assert "limits nothing" in turin.replace(fixed_cost=None, budget=3).warnings[0]


def test_what_a_model_ignores_is_noted():
    """It has no effect either: the nearest site is used although it attracts nobody."""
    sites = {"attractiveness": [0, 1], "fixed_cost": [1, 1]}
    problem = Problem(costs=[[1, 5]], zones={"demand": [1]}, sites=sites, alpha=1)
    assert not any("ignores" in note for note in problem.notes)
    nearest = problem.replace(model="nearest", sigma=2, fixed_cost=3)
    assert nearest.notes[-2:] == (
        "The nearest model ignores --alpha and --sigma and the attractiveness column.",
        "--fixed-cost 3 overrides the sites' own.",
    )
    assert rutloc.solve(nearest, workers=0).open_sites == ("1",)
    assert rutloc.solve(problem, workers=0).open_sites == ("2",)


def test_swapped_coordinates_draw_a_warning():
    """Sites that are merely in another town draw none."""
    zones = {"zone": ["a", "b"], "demand": [1, 1], "lon": [7.6, 7.7], "lat": [45.0, 45.1]}

    def warnings(lon, lat):
        sites = {"site": ["s"], "lon": [lon], "lat": [lat]}
        return Problem(zones=zones, sites=sites, model="nearest").warnings

    assert "sites around lon 45.05, lat 7.65" in warnings(45.05, 7.65)[0]
    assert warnings(7.65, 45.05) == warnings(9.19, 45.46) == ()


def test_a_budget_on_fixed_costs_is_noted():
    """A misspelt build_cost column would otherwise change what the budget counts, unseen."""
    town = {"costs": [[1, 5]], "zones": [1], "alpha": 1, "fixed_cost": 3, "budget": 4}
    assert "caps the sum of fixed costs" in Problem(**town).notes[-1]
    assert "caps" not in "".join(Problem(**town, sites={"build_cost": [1, 2]}).notes)
