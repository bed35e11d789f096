"""Write figures/README.md, the gallery of the full-scale figures: ``python tools/gallery.py``"""

from stnoise._command.catalog import Notebook, bundled, find_notebooks

PAGE = bundled("figures") / "README.md"

OPENING = """\
# Gallery

These are all the figures that the notebooks save, drawn by `make figures`, which also writes this
page. The parameter `realizations` was set to 100,000, the paper's number. Error bars are often
smaller than the marks. Numbers such as (13) are the paper's equations.
"""

PAPERS_FIGURES = {
    "fig1_product_field": "Fig. 1: the product field",
    "fig2_gsr": "Fig. 2: GSR noise",
    "fig3_boundaries": "Fig. 3: boundaries",
}

# A sentence for each figure. It is also the picture's alt text.
SENTENCES = {
    "fig1_product_field": (
        "The correlation of the product field falls exponentially in space and in time, as Eq. "
        "(13) says."
    ),
    "fig2_gsr": (
        "The correlation of GSR noise on a ring follows Eq. (62), and in time it falls much faster "
        "than an exponential."
    ),
    "fig3_boundaries": (
        "Far from the ends, GSR noise has the same correlation on a ring as between fluctuating "
        "boundaries."
    ),
    "first_field": "One realization of GSR noise forms patches in space and time.",
    "ou_paths": "The longer its correlation time, the more slowly an OU process wanders.",
    "ou_relaxation": "The OU process forgets its past exponentially, as Eqs. (4) to (6) say.",
    "ou_euler_bias": (
        "Euler's method inflates the variance as the step grows, and the exact step does not."
    ),
    "product_field_picture": "One realization of the product field has streaks along both axes.",
    "product_field_transient": (
        "If its edges are 0, the product field's variance builds up as Eq. (27) says."
    ),
    "product_field_literal": (
        "A literal product of two processes has the right covariance, but is not Gaussian."
    ),
    "fokker_planck_density": "Simulated fields follow the stationary density of Eq. (36).",
    "fokker_planck_eigenvalues": (
        "The corrected eigenvalues of Eq. (37) agree with those from dense linear algebra."
    ),
    "gsr_beside_product": (
        "From the same random numbers, the product field keeps its fine detail and GSR noise "
        "loses it."
    ),
    "gsr_ring_and_line": (
        "The correlation on a ring is that of an endless line, summed over all its images."
    ),
    "gsr_correlation_plane": (
        "The correlation of GSR noise, Eq. (46), is exponential in space but not in time."
    ),
    "gsr_asymptotic_map": "Each asymptotic form of Eq. (46) holds only where its map is dark.",
    "gsr_limits": "As λ or τ shrinks, the correlation tends to the limits in Eqs. (47) and (48).",
    "euler_bias": (
        "The error of Euler's variance is proportional to a small step, and soars near the limit "
        "of stability."
    ),
    "boundary_variance": "A boundary changes the variance only within a few correlation lengths.",
    "channel_variance": "Across a channel, the variance falls only near the two walls.",
    "kubo_oscillator": (
        "A noisy clock loses its phase at the right rate if each step uses the noise's mean over "
        "that step."
    ),
    "ginzburg_landau_order": (
        "Correlation destroys a magnet's order at a fixed std, and protects it at a fixed sigma."
    ),
    "nino_surrogates": (
        "A fitted OU process misses the skewness and the oscillation of El Niño temperatures."
    ),
    "multiplicative_growth": (
        "With fast noise that multiplies, Heun's method finds the exact growth and Euler's misses "
        "it."
    ),
    "noise_induced_order": "Order that fast noise creates is weakened by a longer τ or λ.",
    "order_fast_and_slow": "A longer λ weakens order under fast noise, and helps it under slow.",
    "axes_of_a_product": (
        "In a plane, a product of exponentials singles out the axes, and the Matérn correlation "
        "does not."
    ),
    "fields_refined": (
        "As a plane's grid is refined, the scales of GSR noise shrink, and those of Matérn fields "
        "stay."
    ),
    "stirred_particles": (
        "A random flow folds a line of dye, and spreads particles nearly as Taylor's law says."
    ),
    "tilted_correlation": "A drift tilts the correlation in the plane of space and time.",
    "two_probes": "A fixed probe sees a shorter memory than one that drifts with the field.",
    "drift_fools_a_fit": "A fit that leaves out the drift finds too short a correlation time.",
    "kriging_errors": "The errors of filling gaps and of predicting a frame are those predicted.",
}


def entry(name: str, lesson: Notebook) -> str:
    """One figure, with its sentence and its links."""
    links = [
        f"[Notebook {lesson.name[:2]}](../notebooks/{lesson.path.name})",
        f"[Numbers (CSV)]({name}.csv)",
        f"[PDF]({name}.pdf)",
    ]
    sentence = SENTENCES[name]
    return f"![{sentence}]({name}.png)\n\n{sentence}\n{' · '.join(links)}\n"


def page() -> str:
    parts = [OPENING, "## The paper's figures\n"]
    for name, title in PAPERS_FIGURES.items():
        [lesson] = find_notebooks([name])
        parts += [f"### {title}\n", entry(name, lesson)]
    for lesson in find_notebooks():
        parts.append(f"## Lesson {lesson.title}\n")
        parts += [entry(name, lesson) for name in lesson.figures if name not in PAPERS_FIGURES]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
