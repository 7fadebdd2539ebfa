import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mnemoflow.stats.anova import games_howell, rm_anova, tukey_kramer


def test_matches_r_car_anova(shared):
    table = pd.read_csv(shared / "reference/rm_anova_input.tsv", sep="\t")
    factors = ["recency", "valence", "time"]
    values = table.sort_values(["subject", *factors])["value"].to_numpy().reshape(12, 2, 2, 11)
    effects = rm_anova(values, factors)
    expected = pd.read_csv(shared / "reference/rm_anova_expected.tsv", sep="\t")
    assert len(expected) == 4
    for row in expected.itertuples():
        effect = effects[row.effect]
        np.testing.assert_allclose(
            [effect.F, effect.df1, effect.df2, effect.epsilon, effect.p],
            [row.F, row.df1, row.df2, row.epsilon_gg, row.p_gg],
            rtol=1e-9,
        )


def test_f_values_match_statsmodels_with_unequal_numbers_of_levels():
    from statsmodels.stats.anova import AnovaRM

    values = np.random.default_rng(0).normal(size=(7, 3, 2, 4))
    index = pd.MultiIndex.from_product(map(range, values.shape), names=["s", "a", "b", "c"])
    table = pd.DataFrame({"y": values.ravel()}, index=index).reset_index()
    expected = AnovaRM(table, "y", "s", within=["a", "b", "c"]).fit().anova_table
    effects = rm_anova(values, ["a", "b", "c"])
    assert set(effects) == set(expected.index)
    for name, row in expected.iterrows():
        assert (effects[name].F, effects[name].df1, effects[name].df2) == pytest.approx(
            (row["F Value"], row["Num DF"], row["Den DF"])
        )


def test_two_levels_give_the_paired_t_test():
    values = np.random.default_rng(1).normal(size=(9, 2))
    expected = stats.ttest_rel(*values.T).pvalue
    assert rm_anova(values, ["a"])["a"].p == pytest.approx(expected)
    assert tukey_kramer(values).p[0] == pytest.approx(expected)


@pytest.mark.parametrize(("subjects", "levels"), [(3, 4), (12, 11), (200, 3)])
def test_tukey_kramer_matches_scipy(subjects, levels):
    values = np.random.default_rng(2).normal(size=(subjects, levels))
    values += np.linspace(0, 9, levels) / np.sqrt(subjects)
    result = tukey_kramer(values)
    for pair in {0, 1, levels - 2}:
        t = stats.ttest_rel(values[:, result.first[pair]], values[:, result.second[pair]])
        expected = stats.studentized_range.sf(abs(t.statistic) * 2**0.5, levels, subjects - 1)
        assert result.p[pair] == pytest.approx(expected, rel=1e-5)


def test_an_effect_without_error_is_undefined():
    values = np.tile([0.1, 0.7, 0.3], (5, 1)) + np.arange(5)[:, None] / 7
    assert np.isnan(rm_anova(values, ["a"])["a"].p)


@pytest.mark.parametrize("values", [np.ones((1, 3)), np.array([[1, 2], [3, np.nan]])])
def test_incomplete_data_is_refused(values):
    with pytest.raises(ValueError, match="subject"):
        rm_anova(values, ["a"])


# car 3.1.5: Anova(lm(Y ~ group), idesign = ~ f * time, type = 3) with sum contrasts.
CAR = {  # F, df1, df2, epsilon, p
    "time": (14.3453275, 3, 33, 0.9036455212, 9.741714198e-06),
    "group:time": (1.547033691, 6, 33, 0.9036455212, 0.201968529),
    "f:time": (2.161807866, 3, 33, 0.8409507808, 0.1237292409),
    "group:f:time": (1.801529402, 6, 33, 0.8409507808, 0.1448462305),
}


def test_unequal_groups_match_r_car_anova():
    numbers = np.repeat([1, 2, 3], [3, 4, 7])
    values = np.sin(np.arange(112) ** 2).reshape(14, 8) + np.outer(numbers, np.arange(8) ** 2) / 40
    order = np.random.default_rng(0).permutation(14)
    groups = np.array(["", "a", "b", "c"])[numbers[order]]
    effects = rm_anova(values[order].reshape(14, 2, 4), ["f", "time"], groups)
    assert len(CAR) == 4
    for name, expected in CAR.items():
        effect = effects[name]
        found = effect.F, effect.df1, effect.df2, effect.epsilon, effect.p
        assert found == pytest.approx(expected, rel=1e-8)


def test_two_groups_and_two_levels_give_students_and_welchs_tests():
    groups = np.arange(13) < 4
    values = np.random.default_rng(3).normal(size=(13, 2)) * (1 + 2 * groups[:, None])
    change = np.diff(values)[:, 0]
    effects = rm_anova(values, ["a"], groups)
    for p, equal in ((effects["group:a"].p, True), (effects["group:a"].p_unequal_variances, False)):
        peer = stats.ttest_ind(change[groups], change[~groups], equal_var=equal)
        assert p == pytest.approx(peer.pvalue)
    assert tukey_kramer(values, groups).p[0] == pytest.approx(effects["a"].p)


def test_a_small_and_variable_group_misleads_only_the_pooled_test():
    rng, groups, found = np.random.default_rng(4), np.arange(24) < 6, []
    for _ in range(1000):
        values = rng.normal(size=(24, 5)).cumsum(axis=1) * (1 + groups[:, None])
        effect = rm_anova(values, ["a"], groups)["group:a"]
        found.append([effect.p < 0.05, effect.p_unequal_variances < 0.05])
    pooled, unequal = np.mean(found, axis=0)
    assert pooled > 0.15
    assert 0.02 < unequal < 0.07


def test_games_howell_matches_scipy():
    groups = np.repeat([2, 0, 1], [4, 9, 6])
    values = np.random.default_rng(5).normal(groups[:, None], 1 + groups[:, None], (19, 2))
    pairs = games_howell(values, groups)
    peer = stats.tukey_hsd(*(values[groups == x, 1] for x in range(3)), equal_var=False)
    at = pairs.first[1::2], pairs.second[1::2]
    np.testing.assert_allclose(pairs.difference[1::2], peer.statistic[at])
    np.testing.assert_allclose(pairs.p[1::2], peer.pvalue[at], rtol=1e-5)


def test_a_group_of_one_is_refused():
    with pytest.raises(ValueError, match="every group two"):
        rm_anova(np.eye(4), ["a"], [0, 0, 0, 1])
