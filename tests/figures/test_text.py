import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prvem.pipeline.figures.table import Table, data_table, markdown_table, tex_table
from prvem.pipeline.figures.text import compact, scientific, shortest, tex_label, tex_text

COMMANDS = """texttt symbol ensuremath textsubscript cdot le ge times pm ldots nabla Vert to ss v c
alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau varphi
chi psi omega Gamma Delta Pi Omega"""


@given(st.text() | st.text(st.sampled_from(list("\\{}$%#&^~_ input10²·₁é\n"))))
def test_any_text_stays_text_in_tex(text):
    code = tex_text(text)
    assert code.isascii() and "\n" not in code and "^^" not in code
    assert set(re.findall(r"\\([A-Za-z]+)", code)) <= set(COMMANDS.split())
    bare = re.sub(r"\\.", "", code)
    assert bare.count("{") == bare.count("}") and bare.count("$") % 2 == 0
    assert not set(bare) & set("%#&_~")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("1.939·10⁻¹", r"$1.939 \cdot 10^{-1}$"),
        ("PRVEM₁", r"PRVEM\textsubscript{1}"),
        ("Schäfer 5%", r"Sch\"{a}fer 5\%"),
        ("流", "(U+6D41)"),
    ],
)
def test_tex_text(text, code):
    assert tex_text(text) == code


def test_only_the_mathematics_of_a_label_is_tex():
    assert tex_label(r"a_b $\Pi_2$") == r"a\_b $\Pi_2$"


def test_numbers():
    assert scientific(0.19339) == "1.934·10⁻¹"
    values = (0.15, 1e-6, 2.34e-9, 2e10, 1749.0, 0.0)
    assert [compact(v, 2) for v in values] == ["0.15", "10⁻⁶", "2.3·10⁻⁹", "2·10¹⁰", "1700", "0"]
    assert [shortest(v) for v in (1, 1e-4, 1e-6, 100.0)] == ["1", "0.0001", "1e-06", "100"]


def test_cells_cannot_leave_their_table():
    table = Table(["a", "b"], [["x & y\\\\", "[1] | <i>"]])
    (row,) = [line for line in tex_table(table).splitlines() if line.startswith("x")]
    assert row.count(" & ") == 1 and row.count("\\\\") == 1
    assert markdown_table(table).splitlines()[2] == r"| x \& y\\\\ | \[1\] \| \<i\> |"


def test_data_keep_every_digit():
    assert data_table(["a b", "c"], [[0.1 + 0.2, None]]) == "a_b c\n0.30000000000000004 nan\n"
