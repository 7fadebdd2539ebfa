"""Figures of several panels have letters, which captions can cite."""

import ast

from mnemoflow.plotting.style import letter_panels, new_figure, no_data, plain
from tests.running import ROOT


def test_letters_pass_over_empty_panels_and_go_on_after_z():
    _, panels = new_figure(1, 29)
    no_data(panels[1], "Nothing")
    letters = letter_panels(panels)
    assert [panels[place].texts[0].get_text() for place in (0, 2, 27, 28)] == ["A", "B", "AA", "AB"]
    assert str(letters) == "A–AB"
    assert letters.of(panels[:8:2]) == "A, B, D, F"
    assert [letters.aside(panels[1:end]) for end in (2, 4, 5)] == ["", " (B, C)", " (B–D)"]


def test_a_lone_panel_has_no_letter():
    _, panel = new_figure()
    assert letter_panels([panel]).aside() == ""
    assert not panel.texts


def test_a_letter_leads_a_left_title_which_stays_text():
    figure, panels = new_figure(1, 2)
    for panel in panels:
        panel.set_title(plain(r"$\frac_{ cost$"), loc="left")
    letter_panels(panels, first="B")
    assert panels[1].get_title("left") == r"$\mathbf{C}$  \$\frac_{ cost\$"
    figure.draw_without_rendering()


def test_every_function_that_lays_out_several_panels_letters_them():
    """Read from the source, since the demo does not draw every figure."""
    lettered = {}
    for path in ROOT.glob("src/mnemoflow/*/output/*.py"):
        for function in ast.walk(ast.parse(path.read_text())):
            if not isinstance(function, ast.FunctionDef) or function.name == "_by_region":
                continue
            calls = [node for node in ast.walk(function) if isinstance(node, ast.Call)]
            names = {ast.unparse(call.func).rpartition(".")[2] for call in calls if call.args}
            if names & {"new_figure", "subplots", "add_gridspec", "_by_region"}:
                lettered[f"{path.relative_to(ROOT)}: {function.name}"] = "letter_panels" in names
    assert len(lettered) > 25
    assert [name for name, done in lettered.items() if not done] == []
