"""Tables of rating transitions, in the ways that they are printed and saved."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pdesolve as ps

MATRIX = np.array([[0.9, 0.1, 0], [0.05, 0.75, 0.2], [0, 0, 1]])
PLAIN = "From/to,A,B,D\nA,90,10,0\nB,5,75,20\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return ps.read_transitions(tmp_path / "table.csv", **options)

    return from_text


@pytest.mark.parametrize(
    ("text", "states"),
    [
        (PLAIN, "A B D"),
        (",A,B,D\nB,0.05,0.75,0.2\nA,0.9,0.1,0\nD,0,0,1\n", "A B D"),
        ("Rates, by rating, 1981-2023\n\nFrom;A;B;D;NR\nA;85,5;9,5;-;5\nB;4;60;16;20\nSource: made up\n", "A B D"),
        (
            "Rating,Baa1,Ca-C,WR,Default\nBaa1,72%,8%,20%,0%\nCa-C,4.5%,67.5%,10%,18%\nWR,0,0,100%,0\n",
            "Baa1 Ca-C Default",
        ),
        (",BB+,BB-,D\nBB+,90,10,0\nbb−,5,75,20\n", "BB+ BB- D"),
        ("From,Issuers,A,B,D,Total\nA,1200,90,10,0,100\nB,310,5,75,20,100\n", "A B D"),
        ("From,A,B,D\nA,90,10,0\n,(2.1),(1.3),(0.0)\nB,5,75,20\n,(1),(4),(6)\n", "A B D"),
        ("Average rates (%)\nA B D\nA 90.00 10.00 --\nB 5.00 75.00 20.00\nSource: made up\n", "A B D"),
        (",To rating,,\nFrom,To A (%),To B (%),To D (%)\nA,90,10,0\nB,5,75,20\n", "A B D"),
        ("A,B,D,From\n90,10,0,A\n5,75,20,B\n", "A B D"),
        ("From,A,B,D\nA,9000,1000,0\nB,500,7500,2000\nD,0,1000,9000\n", "A B D"),
        ("0,1,2\n0.9,0.1,0\n0.05,0.75,0.2\n0,0,1\n", "0 1 2"),
        ("1.0e+00,2.0e+00,3.0e+00\n0.9,0.1,0\n0.05,0.75,0.2\n0,0,1\n", "1 2 3"),
        (",1,2,3\n1,0.9,0.1,0\n2,0.05,0.75,0.2\n3,0,0,1\n", "1 2 3"),
        ("Loans\nstate,current,late,defaulted\ncurrent,90,10,0\nlate,5,75,20\n", "current late defaulted"),
    ],
)
def test_layouts(read, text, states):
    found = read(text)
    assert (list(found.states), found.default, found.horizon) == (states.split(), states.split()[-1], 1)
    assert np.array(found.matrix) == pytest.approx(MATRIX, abs=1e-15)


def test_frames_and_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Rates"], [], [None, None, "A", "B", "D"], [None, "A", *MATRIX[0]], [None, "B", *MATRIX[1]]]:
        book.active.append(row)
    book.active["C4"].number_format = "0.00%"
    book.save(tmp_path / "table.xlsx")
    labelled = pd.DataFrame(MATRIX, index=list("ABD"), columns=list("ABD"))
    for source in (tmp_path / "table.xlsx", labelled, labelled.reset_index(drop=True), pd.DataFrame(MATRIX)):
        assert np.array(ps.read_transitions(source).matrix) == pytest.approx(MATRIX, abs=1e-15)


@pytest.mark.parametrize(
    ("title", "years"),
    [("Annual study: five-year rates", 5), ("Quarterly rates", 0.25), ("6-month rates", 0.5), ("1981-2023", 1)],
)
def test_the_horizon_of_a_title(read, title, years):
    assert read(f"{title}\n{PLAIN}").horizon == years
    assert read(f"{title}\n{PLAIN}", horizon=2).horizon == 2


def test_every_change_is_noted(read):
    found = read("From,A,B,D,NR,Count\nA,80.01,10,0,10,7\nB,5,65,20,10,9\nD,0,5,95,0,1\n")
    assert found.matrix[0] == pytest.approx((80.01 / 90.01, 10 / 90.01, 0))
    for words in ("(NR) are shared", "0.01% from 100%", "Row 4 leaves it", "over: Count", "no horizon", "in percent"):
        assert words in " ".join(found.notes)


def test_default_is_not_guessed_from_a_name(read):
    text = ",alive,gone\nalive,0.9,0.1\ngone,0,1\n"
    assert (read(text).default, read(text, default="Gone").default) == (None, "gone")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("90", "85"), "row 2: it adds up to 95%"),
        (",A,B,D\nA,90,5,0\nB,10,75,0\nD,0,20,100\n", "row 2: it adds up to 95%"),
        (PLAIN.replace("90,10,0", "91,10,-1"), "row 2, column D: -1 is below zero"),
        (PLAIN.replace("75", "most"), "row 3, column B: 'most' is not a number"),
        (PLAIN.replace("\nB", "\nB+"), "row 3, column From/to: 'B\\+' is none of"),
        (PLAIN.replace(",D", ",Bust"), "default= names its column.* passed over: Bust"),
        (PLAIN + "Two-year\nA,81,17,2\n", "row 5, .* row 2 is for A too"),
        ("From,A,B,D\nA,90,10,0\n", "no row for B"),
        ("From,A,A,D\nA,90,10,0\n", "two columns for A"),
        ("From,A,SD,D\nA,90,5,5\n", "several columns of default"),
        ("From,A,D,NR\nA,0,0,100\n", "every rating was withdrawn"),
        ("0.9,0.1,0\n0.05,0.75,0.2\n0.1,0.1,0.8\n", "no header that names its states"),
        ("#REF!,1,2,3\n0.9,0.1,0,0\n0,0.9,0.1,0\n0,0,0.9,0.1\n0,0,0,1\n", "not all numbers or all names"),
        ("One-year rates (40-year average)\n" + PLAIN, "Say which with horizon="),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ps.InputError, match=message):
        read(text)
