import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mnemoflow.stats.anova import rm_anova, tukey_kramer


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
