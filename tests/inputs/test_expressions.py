import contextlib
import math
import random

import pytest

import pdesolve as ps
from pdesolve.inputs.expressions import expression


def parsed(text):
    return expression("drift", text, ("t", "x"))


def test_arithmetic():
    assert parsed("0.5 * (0.03 − X) + 2^3 * sqrt(t) / pi")(4.0, 0.01) == pytest.approx(0.01 + 16 / math.pi)
    assert [parsed("where(t < 1, max(x, 0), 2 if x > 0 else 3)")(t, -1.0) for t in (0.0, 1.0)] == [0, 3]


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9", "(" * 1500 + "x" + ")" * 1500, "-" * 3000 + "x", "x+" * 5000 + "x", "__import__('os')",
        "x.real", "[x]", "lambda: 1", "open('f')", "'a' * 9", "sqrt(x, 2)", "y", "", "1e999", "x if", "1j", "\0",
    ],
    ids=lambda text: ascii(text[:12]),
)  # fmt: skip
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(ps.InputError, match="drift"):
        parsed(text)


def test_generated_text_is_refused_or_means_what_python_says():
    words = ["x", "t", "2.0", "0.5", "+", "-", "*", "/", "**", "(", ")", "exp(", "abs(", ",", "<", ".", "["]
    draw, compared = random.Random(0), 0
    for _ in range(30_000):
        text = " ".join(draw.choices(words, k=draw.randint(1, 7)))
        with contextlib.suppress(ps.InputError, ArithmeticError, RuntimeWarning):
            value = parsed(text)(0.3, 1.7)
            assert value == pytest.approx(float(eval(text, {"t": 0.3, "x": 1.7, "exp": math.exp}))), text
            compared += 1
    assert compared > 1000
