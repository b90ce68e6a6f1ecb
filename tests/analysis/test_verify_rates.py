import attrs
import pytest

import popbridge as pb
from builders import SPECTRUM_FILES, example, random_projection


def stating(projection, **indicators):
    return attrs.evolve(projection, results=attrs.evolve(projection.results, indicators=indicators))


def test_a_stored_rate_that_the_assumptions_do_not_give_is_a_gap():
    done = stating(pb.run(example()), tfr={2020: 5}, e0_female={2030: 70.25}, e0_male={2020: 60})
    gaps = {gap.figure: gap for gap in pb.verify(done)}
    assert gaps["Total fertility rate"].relative == pytest.approx(0.1)
    life = gaps["Life expectancy"]
    assert (life.where, life.relative) == ("2030, female", pytest.approx(4 / 70.25, abs=1e-3))


@pytest.mark.parametrize("rates", ["weighted", "pooled"])
def test_a_sum_follows_from_its_assumptions_whichever_rates_it_shows(rates, tmp_path):
    pb.write(pb.aggregate([random_projection(seed) for seed in (1, 2)], rates=rates), tmp_path / "a.pjn.json")
    assert max(gap.relative for gap in pb.verify(pb.read(tmp_path / "a.pjn.json"))) < 1e-9


def test_many_files_get_a_line_each(command, tmp_path):
    done = pb.run(example())
    pb.write(done, tmp_path / "good.pjn.json")
    assert command("verify", tmp_path).exit_code == 0
    pb.write(stating(done, tfr={2020: 5}), tmp_path / "wrong.pjn.json")
    result = command("verify", tmp_path)
    good, wrong = result.stdout.splitlines()
    assert (result.exit_code, "good.pjn.json: follows" in good) == (1, True)
    assert "does not follow, off by 10% (Total fertility rate; 2020)" in wrong
    result = command("verify", tmp_path / "absent.pjnz", tmp_path)
    assert (result.exit_code, len(result.stdout.splitlines())) == (2, 3)


def test_the_rates_of_sound_real_files_are_checked_and_pass(shared):
    for name in SPECTRUM_FILES:
        gaps = pb.verify(pb.read(shared / "corpus/spectrum" / name))
        assert [gap.relative for gap in gaps[5:]] == [0, 0, 0]
