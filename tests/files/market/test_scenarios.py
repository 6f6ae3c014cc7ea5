"""Tables of scenarios."""

import pytest

import pdesolve as ps
from pdesolve.files.market.scenarios import read_scenarios

TWISTS = [ps.Scenario("flatter", rates={0.5: 0.005, 30: -0.002}), ps.Scenario("wider", spreads=0.0125)]
PARALLEL = [ps.Scenario("+100bp", rates=0.01), ps.Scenario("crisis", rates=-0.005, spreads=0.02)]


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_scenarios(tmp_path / "table.csv", **options)

    return from_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario,spreads (bp),6M (bp),30Y (bp)\nflatter,0,+50,-20\nwider,125,,\n", TWISTS),
        ("Stress tests\nName;30Y;6M;Credit spread\nflatter;-0,2%;0,5%;\nwider;;;1,25%\n", TWISTS),
        (",6M change,30Y change,OAS\nflatter,50,(20),0\nwider,,,125\n", TWISTS),
        (",scenario,rates,spreads,comment\n0,+100bp,0.01,0,up\n1,crisis,-0.005,0.02,bad\n", PARALLEL),
        ("Scenario,Parallel shift (%),Spread shock (bp)\n+100bp,1,0\ncrisis,-0.5,200\n", PARALLEL),
        ("scenario,2Y (bp)\n2008-09-15,-45\n", [ps.Scenario("2008-09-15", rates={2: -0.0045})]),
    ],
)
def test_layouts(read, text, expected):
    assert read(text) == expected


def test_a_column_of_numbers_is_never_lost(read):
    text = "scenario,rates (bp),HY (bp)\n+100bp,100,0\ncrisis,-50,200\n"
    with pytest.raises(ps.InputError, match="column HY"):
        read(text)
    assert read(text, columns={"HY (bp)": "spread-move"}) == PARALLEL
    assert "Columns passed over: HY (bp)." in read(text, columns={"HY (bp)": "ignore"}).notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,rates\nup,1\ndown,-2\n", "may be in percent or basis points"),
        ("scenario,rates (%)\nup,100\n", "row 2, column rates"),
        ("scenario,2Y,10Y\nup,100,\n", "row 2, column 10Y: an empty cell"),
        ("scenario,rates,2Y\nup,100,50\n", "both in parallel and by tenor"),
        ("scenario,2Y,24M\nup,100,50\n", "two columns for 2Y"),
        ("scenario,2Y,5Y spread\nup,100,50\n", "column 5Y spread"),
        ("scenario,rates\nup,100\nup,200\n", "row 2 has the same name"),
        ("scenario,rates\n,100\n", "has no name"),
        ("scenario,tenor,rates\nup,2Y,100\n", "column of tenors"),
        ("scenario,comment\nup,much\n", "has no moves"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ps.InputError, match=message):
        read(text)
