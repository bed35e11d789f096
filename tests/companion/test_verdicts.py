"""The verdicts must reject wrong generators, and must keep their false-alarm rate."""

import numpy as np
import pytest
from reference import line, ring
from scipy import optimize, stats

import stnoise as sn
from stnoise import paper
from stnoise.companion import verdicts

MODEL, LAGS = sn.OU(1, std=1), 0.2 * np.arange(26)


def judge_paths(model=MODEL, members=1000, rng=0, verdict=(), **options):
    paths = model.stream(members, dt=0.2, rng=rng, **options).take(26)
    measured = np.mean(paths[0] * paths, axis=1)
    return verdicts.covariances(
        "paths", measured, MODEL.covariance(LAGS), 1, members, **dict(verdict)
    )


def test_the_right_generator_agrees_and_that_is_printed(capsys):
    verdict = judge_paths(members=25_000)
    assert verdict.outcome == "agrees" and "false-alarm rate 0.0001" in verdict.detail
    printed = capsys.readouterr().out
    assert printed == f"{verdict}\n"


@pytest.mark.parametrize(
    "wrong",
    [
        {"model": sn.OU(1, std=1.03), "members": 50_000},
        {"model": sn.OU(1, std=0.97), "members": 50_000},
        {"model": sn.OU(1.2, std=1), "members": 25_000},
        {"initial": 0},
        {"method": "euler", "members": 25_000},
    ],
    ids=["3 % loud", "3 % quiet", "wrong tau", "start from zero", "Euler as exact"],
)
def test_wrong_generators_are_rejected(wrong):
    assert judge_paths(**wrong).outcome == "DISAGREES"


def test_a_three_per_cent_error_mostly_shows_at_25_000_members():
    runs = [judge_paths(sn.OU(1, std=1.03), 25_000, seed).outcome for seed in range(20)]
    assert runs.count("DISAGREES") >= stats.binom(20, 0.9).ppf(1e-4)


@pytest.mark.parametrize("mode, members", [(None, 1000), (0, 1000), (4, 25_000)])
def test_half_power_in_one_fourier_mode_is_rejected(mode, members):
    model, grid = sn.GSR(1, 1, std=1), ring(8)
    waves = np.fft.rfft(model.stream(grid, dt=99, rng=0).take(members))
    if mode is not None:
        waves[:, mode] /= np.sqrt(2)
    measured = sn.autocovariance(np.fft.irfft(waves), 4, axis=1, mean=0, periodic=True).mean(0)
    weights = (
        paper.mode_variances(model, grid) / 64 * np.cos(np.pi / 4 * np.outer(range(5), range(8)))
    )
    verdict = verdicts.quadratic_forms("ring", measured, weights, members)
    assert verdict.outcome == ("agrees" if mode is None else "DISAGREES")


def test_the_literal_product_is_rejected_as_a_gaussian():
    model = sn.ProductOU(1, 1, std=1)
    literal = np.diag(paper.literal_product(model, 1000, 1000, dx=99, dt=99, rng=0))
    right = np.diag(model.stream(line(1000, 99), dt=99, rng=0).take(1000))
    assert verdicts.distribution("literal", literal, stats.norm.cdf).outcome == "DISAGREES"
    assert verdicts.distribution("recursion", right, stats.norm.cdf).outcome == "agrees"


def test_false_alarms_over_many_seeds_at_one_per_cent():
    runs, rate, alarms = 1500, {"false_alarm": 0.01}, []
    for seed in range(runs):
        x = MODEL.stream(300, dt=3, rng=seed).take(4)
        cosine = np.cos(x[0]).mean(), np.exp(-0.5), (1 - np.exp(-1)) ** 2 / 2
        found = [
            verdicts.covariances(
                "", np.mean(x[0] * x, 1), np.exp(-3 * np.arange(4)), 1, 300, **rate
            ),
            verdicts.variances("", np.mean(x**2, 1), 1, 300, **rate),
            verdicts.means("", x.mean(1), 0, 1, 300, **rate),
            verdicts.means("", *cosine, 300, bounded=True, **rate),
            verdicts.distribution("", x[0], stats.norm.cdf, **rate),
            verdicts.fraction("", x[0] > 0, 0.5, **rate),
            verdicts.rank("", x[0, 0], x[0, 1:], **rate),
        ]
        alarms.append([verdict.outcome == "DISAGREES" for verdict in found])
    counts, (low, high) = np.sum(alarms, axis=0), stats.binom(runs, 0.01).interval(1 - 1e-4)
    assert counts.max() <= high
    assert counts[[1, 2, 4]].min() >= low  # these are exact, so they must use up their allowance


def thresholds(judge, low, high):
    """Where the verdict turns, on either side of the expected value 1."""

    def sign(x):
        return (judge(x).outcome == "DISAGREES") - 0.5

    return optimize.bisect(sign, low, 1, xtol=1e-9), optimize.bisect(sign, 1, high, xtol=1e-9)


@pytest.mark.parametrize("count", [10, 1000, 100_000])
@pytest.mark.parametrize("points", [1, 26])
def test_false_alarms_at_1e_4_against_the_exact_chi_squared_tail(count, points):
    law = stats.chi2(count, scale=1 / count)
    for judge, least in (
        (lambda x: verdicts.variances("", np.full(points, x), 1, count), 0.999e-4),
        (lambda x: verdicts.covariances("", np.full(points, x), 1, 1, count), 0.05e-4),
    ):
        low, high = thresholds(judge, 1e-9, 20)
        assert least < points * (law.cdf(low) + law.sf(high)) < 1.001e-4


def test_false_alarms_of_a_skewed_product_against_its_exact_tail():
    """The mean of XY is a difference of two chi-squared variables, here summed by quadrature."""
    _, high = thresholds(lambda x: verdicts.covariances("", x, 1, 2, 50), -9, 9)
    tail = stats.chi2(50).expect(
        lambda y: stats.chi2(50).sf((50 * high + 0.5 * y) / 1.5), epsabs=1e-12
    )
    assert 0.025e-4 < tail < 0.5e-4


def test_thresholds_of_the_other_laws():
    _, high = thresholds(lambda x: verdicts.means("", x, 1, 4, 400), -9, 9)
    assert 2 * stats.norm(1, 0.1).sf(high) == pytest.approx(1e-4, rel=1e-4)
    _, high = thresholds(lambda x: verdicts.means("", x - 1, 0, 1, 400, bounded=True), 0, 2)
    assert 1e-6 < 2 * stats.binom(400, 0.5).sf(200 * high) < 1e-4  # the mean of 400 signs
    low, high = stats.binom(400, 0.8).interval(1 - 1e-4)
    found = [
        verdicts.fraction("", np.arange(400) < k, 0.8).outcome
        for k in (low - 1, low, high, high + 1)
    ]
    assert found == ["DISAGREES", "agrees", "agrees", "DISAGREES"]


def test_too_few_realizations_and_expected_differences():
    few = "too few realizations to judge"
    assert judge_paths(members=50).outcome == few
    assert judge_paths(sn.OU(1, std=9), members=50).outcome == "DISAGREES"
    assert (
        judge_paths(initial=0, verdict={"should_differ": True}).outcome == "differs, as it should"
    )
    assert judge_paths(verdict={"should_differ": True}).outcome == few
    assert verdicts.rank("", 1, np.zeros(5000)).outcome == few
    assert verdicts.rank("", 1, np.zeros(10_000)).outcome == "DISAGREES"
    assert verdicts.rank("", 1, np.ones(10_000)).outcome == "agrees"


def test_nan_and_impossible_values_never_agree():
    assert verdicts.covariances("", [1, np.nan], 1, 1, 1000).outcome == "DISAGREES"
    assert verdicts.covariances("", -0.1, 1, 1, 1000).outcome == "DISAGREES"
    assert verdicts.variances("", np.nan, 1, 1000).outcome == "DISAGREES"
    assert verdicts.close("", np.nan, 1).outcome == "DISAGREES"
    assert verdicts.close("", [1e9 + 1e-2, 0], [1e9, 0]).outcome == "DISAGREES"
    assert verdicts.close("", [1e9 + 1e-4, 0], [1e9, 0]).outcome == "agrees"


@pytest.mark.parametrize("rate", [0, 1, np.nan])
def test_bad_false_alarm_rate(rate):
    with pytest.raises(ValueError, match="false_alarm must"):
        verdicts.variances("", 1, 1, 1000, false_alarm=rate)


def test_variances_are_judged_relative_to_the_theory():
    p = 2 * stats.chi2.sf(2100, 2000)
    detail = verdicts.variances("x", 1.05 * 7, 7, 2000).detail
    assert f"1.6 standard errors off; p = {p:.2g} " in detail


def test_bernsteins_bound_and_the_rank_give_their_p_values():
    bound = 2 * np.exp(-1000 * 0.03**2 / 2 / (0.05 + 2 * 0.03 / 3))  # values stray by at most 2
    assert f"p = {bound:.2g} " in verdicts.means("x", 0.03, 0, 0.05, 1000, bounded=True).detail
    detail = verdicts.rank("x", 16, range(19), false_alarm=0.1).detail
    assert "3 reach the observed 16; p = 0.2 " in detail


def test_close_is_relative_for_small_values_too():
    assert verdicts.close("x", 2e-20, 1e-20).outcome == "DISAGREES"


@pytest.mark.parametrize(
    "judge, arguments",
    [
        (verdicts.variances, (2, 1, 1000)),
        (verdicts.means, (1, 0, 1, 1000)),
        (verdicts.distribution, (np.linspace(1, 2, 1000), stats.norm.cdf)),
        (verdicts.fraction, (np.ones(1000), 0.5)),
        (verdicts.rank, (1, np.zeros(20_000))),
    ],
)
def test_a_rejection_is_the_success_where_the_theory_is_known_to_be_wrong(judge, arguments):
    assert judge("x", *arguments).outcome == "DISAGREES"
    assert judge("x", *arguments, should_differ=True).outcome == "differs, as it should"


@pytest.mark.parametrize("measured", [0.2, 1.9])
def test_a_point_is_judged_alike_beside_one_of_another_size(measured):
    weights = np.array([0.9, 0.3, -0.2])  # their mean is 1 and their variance 1.88

    def log_bound(theta):
        return 30 * (-theta * measured - np.log1p(-2 * theta * weights).sum() / 2)

    best = optimize.minimize_scalar(log_bound, bounds=(-2.5, 1 / 1.8)).fun
    verdict = verdicts.quadratic_forms("x", [1e-6 * measured, 0], [1e-6 * weights, [5, -5, 0]], 30)
    z = abs(measured - 1) / np.sqrt(1.88 / 30)
    assert f"worst of 2 points {z:.1f} standard errors off; p = {4 * np.exp(best):.2g} " in str(
        verdict
    )


def test_covariances_take_the_false_alarm_rate():
    outcomes = [
        verdicts.covariances("x", 0.12, 0, 1, 1000, false_alarm=a).outcome for a in (1e-4, 0.01)
    ]
    assert outcomes == ["agrees", "DISAGREES"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("should_differ", [False, True])
@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_nan_is_never_a_success(bad, should_differ):
    for judge, *arguments in [
        (verdicts.variances, [9, bad], 1, 1000),
        (verdicts.variances, 9, [1, bad], 1000),
        (verdicts.covariances, [9, bad], 1, 1, 1000),
        (verdicts.quadratic_forms, 9, [1, bad], 1000),
        (verdicts.means, [9, bad], 0, 1, 1000),
        (verdicts.means, 0, 0, bad, 1000),
        (verdicts.distribution, [*range(999), bad], stats.norm.cdf),
        (verdicts.fraction, [*[1] * 999, bad], 0.5),
        (verdicts.rank, bad, np.zeros(20_000)),
        (verdicts.rank, 1, [0, bad]),
    ]:
        assert judge("", *arguments, should_differ=should_differ).outcome == "DISAGREES", judge


@pytest.mark.parametrize(
    "count, outcome", [(1000, "too few"), (10**5, "DISAGREES"), (1e9, "DISAG")]
)
def test_a_difference_that_fails_to_show(count, outcome):
    for judge, *arguments in [
        (verdicts.variances, 1, 1, count),
        (verdicts.covariances, 0.5, 0.5, 1, count),
        (verdicts.means, 0, 0, 1, count),
        (verdicts.rank, 0, np.linspace(-1, 1, int(min(count, 1e5)))),
    ]:
        assert judge("", *arguments, should_differ=True).outcome.startswith(outcome), judge


def test_plenty_of_realizations_do_show_three_per_cent_of_a_deviation():
    """Even at the worst of 26 points, and with the luck of one in 10,000 against it."""
    measured = np.append(np.zeros(25), 0.03 - 3.72 / 1e5**0.5)
    assert verdicts.means("", measured, 0, 1, 10**5).outcome == "DISAGREES"


def test_conclude_raises_until_the_latest_verdict_of_each_name_is_no_disagreement(capsys):
    verdicts.close("first", 1, 2)
    verdicts.close("second", 1, 1)
    verdicts.variances("few", 1, 1, count=10)
    verdicts.variances("known to be wrong", 2, 1, count=1000, should_differ=True)
    for _ in range(2):  # running the last cell again clears nothing
        with pytest.raises(AssertionError, match=r"DISAGREES \| first") as raised:
            verdicts.conclude()
    assert "second" not in str(raised.value) and "few" not in str(raised.value)

    verdicts.close("first", 1, 1)
    verdicts.conclude()
    assert capsys.readouterr().out.splitlines()[-1] == (
        "Verdicts: 4 in all (agrees: 2; too few realizations to judge: 1; differs, as it should: 1)"
    )
