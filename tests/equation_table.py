"""Builds docs/equations.md from the ``equation`` markers on the tests. Run by `make equations`."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "equations.md"
DEFINITIONS = {1, 2, 3, 11, 13, 14, 15, 22, 38, 39, 53, 54, 56}

# number: what it says, the package's function, the lesson
EQUATIONS = {
    1: ("The GSR equation", "GSR", 4),
    2: ("Langevin equation of the OU process", "OU", 1),
    3: ("The same with a Wiener process", "OU", 1),
    4: ("Its solution from a given start", "OU.stream", 1),
    5: ("Covariance after a given start", "paper.ou_transient", 1),
    6: ("Stationary covariance", "OU.covariance", 1),
    7: ("Differential equation of that covariance", "OU.covariance", 1),
    8: ("Solution over one step", "OU.stream", 1),
    9: ("Variance of the step's increment", "OU.stream", 1),
    10: ("The exact step", "OU.stream", 1),
    11: ("First-order step in continuous notation", "OU.stream", 1),
    12: ("Euler's step", "OU.stream", 1),
    13: ("Covariance of the product field", "ProductOU.covariance", 2),
    14: ("An independent OU process at each site", "OU.stream", 2),
    15: ("The field as their superposition", "paper.superposition_matrix", 2),
    16: ("Condition on the weights", "paper.superposition_matrix", 2),
    17: ("The weights", "paper.superposition_matrix", 2),
    18: ("The superposition written out", "paper.superposition_matrix", 2),
    19: ("Exact recursion in space", "ProductOU.stream", 2),
    20: ("Exact recursion in space and time", "ProductOU.stream", 2),
    21: ("First-order recursion", "ProductOU.stream", 2),
    22: ("The same in continuous notation", "ProductOU.stream", 2),
    23: ("Stochastic PDE of the product field", "ProductOU.covariance", 2),
    24: ("The field as f(x) g(t)", "paper.literal_product", 2),
    25: ("The factor in space", "paper.literal_product", 2),
    26: ("The factor in time", "paper.literal_product", 2),
    27: ("Covariance with given edges", "paper.product_transient", 2),
    28: ("Starts that make it stationary", "paper.literal_product", 2),
    29: ("The PDE on a lattice", "paper.FokkerPlanck.simulate", 3),
    30: ("The matrix C", "paper.FokkerPlanck.matrix", 3),
    31: ("The multivariate OU process", "paper.FokkerPlanck.simulate", 3),
    32: ("Fokker–Planck equation", "paper.FokkerPlanck.current", 3),
    33: ("The stationary current vanishes", "paper.FokkerPlanck.current", 3),
    34: ("Gradient of the log-density", "paper.FokkerPlanck.log_gradient", 3),
    35: ("Elements of CᵀC", "paper.FokkerPlanck.gram", 3),
    36: ("Stationary density", "paper.FokkerPlanck.log_density", 3),
    37: ("Eigenvalues of CᵀC", "paper.FokkerPlanck.eigenvalues", 3),
    38: ("The GSR equation for one wave", "paper.spectrum", 5),
    39: ("White noise in Fourier space", "paper.spectrum", 5),
    40: ("Solution for one wave", "GSR.stream", 5),
    41: ("Stationary start of the waves", "paper.spectrum", 5),
    42: ("Covariance of a wave", "paper.spectrum", 5),
    43: ("Covariance as an integral over waves", "GSR.covariance", 5),
    44: ("Its derivative in time", "paper.correlation_slope", 5),
    45: ("The antiderivative", "paper.erf_form", 5),
    46: ("GSR covariance on the line", "GSR.covariance", 5),
    47: ("The limit λ → 0", "paper.white_in_space", 5),
    48: ("The limit τ → 0", "paper.white_in_time", 5),
    49: ("Form for large ρ or s", "paper.far_form", 5),
    50: ("Form for small s", "paper.short_time_form", 5),
    51: ("Form for small ρ", "paper.near_form", 5),
    52: ("Differential equation of the covariance", "GSR.covariance", 5),
    53: ("The GSR equation on a lattice", "GSR.stream", 6),
    54: ("Lattice Laplacian", "GSR.stream", 4),
    55: ("White noise on a lattice", "GSR.stream", 4),
    56: ("Discrete Fourier transform", "paper.dft", 4),
    57: ("Its inverse", "paper.inverse_dft", 4),
    58: ("The lattice equation for one mode", "GSR.stream", 4),
    59: ("The modes' rates", "paper.mode_rates", 4),
    60: ("Noise of the modes", "paper.dft", 4),
    61: ("Covariance of the modes", "paper.mode_variances", 4),
    62: ("GSR covariance on a ring", "paper.lattice_covariance", 4),
    63: ("Correlation theorem", "paper.correlation_theorem", 4),
}
CORRECTED = {
    24: "the-field-is-not-a-product",
    35: "the-last-diagonal-element",
    37: "the-eigenvalues",
    49: "large-distances",
    63: "the-correlation-theorem",
}
CONDITIONS = {
    12: "Δt ≪ τ; unstable from 2τ",
    20: "the two edges share their corner",
    21: "Δt ≪ τ and Δx ≪ λ",
    27: "for (20), the edges match",
    29: "φ₀ = 0, and Δx ≪ λ",
    36: "with the corrected normalisation",
    50: "ρ well above 2s and 2√s",
    51: "ρ² ≪ 4s",
}
HEAD = """\
# The paper's equations

This table lists all 63 numbered equations of the paper. Each row links to the function that
implements the equation, and to the place where a lesson explains it. For example, Eq. (10) is the
exact step of an Ornstein–Uhlenbeck (OU) process. `OU.stream` takes that step, and lesson 01
derives it.

The status says whether the equation holds as printed. The [errata](errata.md) explain each
correction and condition, and say which version of the paper we checked. A *definition* only
introduces something, so it may have no test.

The tests compare the code with something independent, such as dense linear algebra. In the
[source folder](index.md#install), you can run one with `.venv/bin/pytest -k TEST_NAME`.

| Eq. | What it says | Function | Tests | Lesson | Status |
|---|---|---|---|---|---|
"""


def marked_tests():
    """The names of the tests that check each equation."""
    tests = defaultdict(list)
    for path in sorted((ROOT / "tests").rglob("test_*.py")):
        for function in ast.parse(path.read_text("utf-8")).body:
            for marker in getattr(function, "decorator_list", ()):
                if ast.unparse(marker).startswith("pytest.mark.equation("):
                    for number in marker.args:
                        tests[number.value].append(function.name)
    return dict(tests)


def status(number):
    if number in CONDITIONS:
        return f"holds [under a condition](errata.md#true-under-a-condition): {CONDITIONS[number]}"
    if number in CORRECTED:
        return f"[corrected](errata.md#eq-{number}-{CORRECTED[number]})"
    return "definition" if number in DEFINITIONS else "holds"


def page():
    tests, rows = marked_tests(), []
    for number, (meaning, function, lesson) in EQUATIONS.items():
        [notebook] = (ROOT / "notebooks").glob(f"{lesson:02}_*.ipynb")
        names = ", ".join(f"`{name}`" for name in tests.get(number, ())) or "–"
        link = f"[{lesson:02}](../notebooks/{notebook.name}#eq-{number})"
        code = f"[`{function}`](api.rst#stnoise.{function})"
        rows.append(f"| ({number}) | {meaning} | {code} | {names} | {link} | {status(number)} |\n")
    return HEAD + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
