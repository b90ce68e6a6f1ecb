"""What a user's mypy must accept and reject. This is never run.

A line with `type: ignore` must be rejected with that code: in strict mode, an unused one is an error.
"""

from typing import assert_type

import attrs

import popbridge as pb
from popbridge.methods import minimal


def accepted() -> None:
    _ = pb.run("a.pjnz").results.population.shape
    assert_type(pb.run_many(["a.pjnz"])[0].results, pb.Results)
    assert_type(pb.aggregate(["a.pjnz"], rates="pooled").results, pb.Results)
    assert_type(pb.aggregate_groups("groups.csv")["North"].results, pb.Results)
    assert_type(pb.scale_to_control(["a.pjnz"], "b.pjnz")[0].results, pb.Results)
    assert_type(pb.rebase("a.pjnz", 2022, "census.csv").results, pb.Results)
    assert_type(pb.split_regions("a.pjnz", "census.csv", keep="ratio")[0].results, pb.Results)
    assert_type(minimal.regional_projections("a.pjnz", "census.csv")[0].results, pb.Results)
    assert_type(minimal.link_regions(["a.pjnz"], "moves.csv").projections[0].results, pb.Results)
    pb.write(attrs.evolve(pb.run("a.pjnz"), title="Other", results=None), "b.pjnz")
    pb.new("a.csv", method="calendar", gains="fast", scale="thousands", decimal="comma")
    pb.indicators("a.pjnz", "e0", sex="female")
    pb.results_table("a.pjnz", "life-table")
    pb.model_life_table("cd-west", "male", 60)


def rejected() -> None:
    _ = pb.read("a.pjnz").results.population  # type: ignore[union-attr]
    _ = pb.edit("a.pjnz", final_year=2060).results.population  # type: ignore[union-attr]
    attrs.evolve(pb.run("a.pjnz"), titel="Other")  # type: ignore[call-arg]
    pb.new("a.csv", method="calender")  # type: ignore[arg-type]
    pb.new("a.csv", scale="thousand")  # type: ignore[arg-type]
    pb.new(wpp="wpp", country="Kenya", variant="middle")  # type: ignore[arg-type]
    pb.edit("a.pjnz", gains="medium")  # type: ignore[arg-type]
    pb.read("a.csv", decimal="dot")  # type: ignore[arg-type]
    pb.aggregate(["a.pjnz"], rates="mean")  # type: ignore[arg-type]
    pb.indicators("a.pjnz", sex="women")  # type: ignore[call-overload]
    pb.results_table("a.pjnz", "life_table")  # type: ignore[arg-type]
    pb.split_regions("a.pjnz", "census.csv", keep="share")  # type: ignore[arg-type]
    pb.model_life_table("west", "male", 60)  # type: ignore[arg-type]
    minimal.extrapolate("totals.csv", "shift-share", 2030)  # type: ignore[arg-type]
    minimal.share_out("totals.csv", "linear", 2030)  # type: ignore[arg-type]
