"""The rankings find a bottleneck that was put there, and the causes that suit PdM."""

import pytest

import benchmarks
from tests.generator.engines.line.lines import config_of, line, station, unit

BY_STATION = ["fill", "fill_reranked", "active_period", "blockage_starvation"]


def orders(model, column, **keys):
    ranking = benchmarks.line(config_of(model, 2), {"studies": 1, "steps": 1} | keys).ranking
    return {name: list(rows[column]) for name, rows in ranking.groupby("ranking")}


@pytest.mark.parametrize("bottleneck", ["d", "a", "c", "b"])
def test_every_ranking_puts_the_bottleneck_first(bottleneck):
    stations = {
        name: station(
            14 if name == bottleneck else 10,
            belt=None if name == "b" else (5, 4),
            minor=(500, 15),
            tool=unit(3000),
        )
        for name in "dacb"
    }
    found = orders(line(10_000, warmup=1000, **stations), "station", rankings=BY_STATION)
    assert {name: order[0] for name, order in found.items()} == dict.fromkeys(BY_STATION, bottleneck)


def test_re_ranking_follows_the_bottleneck_when_pdm_moves_it():
    # A part takes b 20 seconds without PdM and 10 with it. Then c, at 15, is the slowest, and a never is.
    model = line(
        20_000,
        warmup=2000,
        a=station(5, belt=(10, 1), tool=unit(1e6)),
        b=station(10, belt=(10, 1), tool=unit(101, preparation=99, repair=0)),
        c=station(15, tool=unit(1e6)),
    )
    assert orders(model, "station", steps=3) == {"fill": ["b", "a", "c"], "fill_reranked": ["b", "c", "a"]}


@pytest.mark.parametrize(
    ("causes", "expected"),
    [("frequency_downtime", ["rare", "risky", "frequent"]), ("fmeca", ["risky", "frequent", "rare"])],
)
def test_causes_are_ranked_alone_or_within_a_station(causes, expected):
    tools = {
        "frequent": unit(50, repair=10, risk_number=200),  # which has the most downtime in all
        "risky": unit(400, repair=20, risk_number=300),
        "rare": unit(900, repair=60, risk_number=100),
    }
    found = orders(line(3000, a=station(10, **tools)), "unit", rankings=[causes, *BY_STATION], causes=causes)
    assert found == dict.fromkeys([causes, *BY_STATION], expected)
