import nbformat
import pytest
from nbformat.v4 import new_code_cell
from refresh import main


def test_refreshing_twice_gives_the_same_bytes(notebooks, write_notebook):
    explorer = (
        "import matplotlib.pyplot as plt\nfrom stnoise.companion import explore\n"
        "def draw(a=1):\n    plt.plot([0, a])\n"
        "explore(draw, a=[1, 2])"
    )
    path = write_notebook(
        notebooks / "03_lesson.ipynb",
        "import os\nprint(tau, flush=True)\nprint(os.environ['STNOISE_PROGRESS'])",
        new_code_cell(
            explorer, metadata={"tags": ["explorer"], "jupyter": {"source_hidden": True}}
        ),
    )
    before = nbformat.read(path, 4)
    assert main(["03"]) == 0
    first = path.read_bytes()
    assert main(["03"]) == 0
    assert path.read_bytes() == first

    after = nbformat.read(path, 4)
    assert [(c.id, c.metadata) for c in after.cells] == [(c.id, c.metadata) for c in before.cells]
    assert [cell.execution_count for cell in after.cells[1:]] == [1, 2, 3]
    assert [output.text for output in after.cells[2].outputs] == ["20.0\noff\n"]
    assert [sorted(o.data) for o in after.cells[3].outputs] == [["image/png", "text/plain"]]
    assert sorted(after.metadata) == ["kernelspec", "language_info", "stnoise"]
    assert after.metadata.kernelspec.display_name == "Python 3"


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("from stnoise.companion import verdicts; verdicts.close('x', 1, 2)", "disagrees"),
        ("import warnings; warnings.warn('careful')", "path of this machine"),
    ],
)
def test_a_notebook_with_a_fault_is_left_as_it_was(
    notebooks, write_notebook, capsys, cell, message
):
    path = write_notebook(notebooks / "03_lesson.ipynb", cell)
    before = path.read_bytes()
    assert main(["03"]) == 1
    assert message in capsys.readouterr().err
    assert path.read_bytes() == before
