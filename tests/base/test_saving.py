import io
import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import sm_growth as smg
from tests.helpers import PAIRS, TIMES, Line, fit_ages, simulated_tags

SAVED = Path(__file__).with_name("saved")


def again(res):
    return pickle.loads(pickle.dumps(res))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("format*/*.pickle")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_fits_saved_by_earlier_releases_open_whole(path):
    res, expected = smg.load(path), json.loads(path.with_suffix(".json").read_text())
    assert_allclose(res.params, expected["params"], rtol=1e-9)
    assert_allclose(res.bse, expected["bse"], rtol=1e-5)
    if expected["llf"] is not None:  # a design-weighted fit has none
        assert res.llf == pytest.approx(expected["llf"])
    assert_allclose(
        res.predict(pd.DataFrame(expected["new"]), which="length"), expected["lengths"], rtol=1e-9
    )
    assert type(res.model).__name__ in str(res.summary())
    assert len(res.bootstrap(5, rng=1).params) == 5


def test_each_family_has_a_saved_fit():
    assert {path.stem for path in SAVED.glob("format1/*.pickle")} >= {
        "length_at_age",
        "tagging",
        "linearised",
    }


def test_the_pickle_names_one_function_and_no_class(fish, tmp_path):
    res = fit_ages(
        fish.astype({"sex": "category"}),
        smg.Somers,
        param_formulas={"Linf": "C(sex)", "K": "np.log(age)"},
    )
    res.save(tmp_path / "fit.pickle")
    operations = [
        op.name for op, _, _ in pickletools.genops((tmp_path / "fit.pickle").read_bytes())
    ]
    assert sum("GLOBAL" in name for name in operations) == 1
    assert res.__reduce__()[0].__module__ == "sm_growth"
    for loaded in (sm.load(tmp_path / "fit.pickle"), res.load(tmp_path / "fit.pickle")):
        assert str(loaded.summary()) == str(res.summary())
        pd.testing.assert_series_equal(loaded.predict(fish[:5]), res.predict(fish[:5]))
        pd.testing.assert_frame_equal(
            loaded.bootstrap(20, rng=1).params, res.bootstrap(20, rng=1).params
        )


@pytest.mark.parametrize("model", [smg.Wang, smg.SeasonalK, smg.MonthlyK, smg.GullandHolt])
def test_settings_and_spare_columns_come_back(model):
    tags = simulated_tags().assign(
        haul=np.arange(200) % 30,
        seen=pd.Timestamp("2020-01-01", tz="UTC"),
        size=lambda t: pd.cut(t.L1, 3),
    )
    tags.index = pd.MultiIndex.from_arrays([tags.area, np.arange(200)], names=["region", "fish"])
    tags.iloc[3, 0] = np.nan
    res = model.from_formula(PAIRS, tags, **TIMES).fit(
        cov_type="cluster", cov_kwds={"groups": tags.haul}
    )
    loaded = again(res)
    assert str(loaded.summary()) == str(res.summary())
    pd.testing.assert_series_equal(loaded.resid, res.resid)
    for strata in ("size", tags.area.to_numpy()):
        assert_allclose(
            *(fit.bootstrap(5, "case", rng=1, strata=strata).params for fit in (loaded, res))
        )
    assert_allclose(again(res.model).fit().params, res.params)


def test_formulas_with_state_and_with_the_users_functions(fish):
    def make():
        def years(months):
            return months / 12

        shift = 0.0  # noqa: F841 (the formula uses it)
        data = fish.assign(months=fish.age * 12, depth=np.arange(400) % 17)
        return (
            data,
            years,
            smg.Gompertz.from_formula(
                "length ~ years(months + shift)",
                data,
                param_formulas={"Linf": "bs(depth, df=4)", "K": "center(depth)"},
            ).fit(),
        )

    data, function, res = make()
    loaded = again(res)
    assert_allclose(loaded.growth_table(), res.growth_table())
    with pytest.raises(ValueError, match="uses 'years', which is not defined here"):
        loaded.predict(data[:3])
    years = function  # noqa: F841 (the loaded formula finds it here)
    assert_allclose(loaded.predict(data[:3]), res.fittedvalues[:3])


def test_a_users_model_and_plain_arrays(fish):
    res, buffer = Line(fish.length.to_numpy(), fish.age.to_numpy()).fit(), io.BytesIO()
    res.save(buffer)
    assert_allclose(pickle.loads(buffer.getvalue()).predict([1.0]), res.predict([1.0]))


def test_a_newer_format_and_removing_data_are_refused(fish, tmp_path):
    restore, (state,) = fit_ages(fish).__reduce__()
    with pytest.raises(ValueError, match="Upgrade"):
        restore({**state, "format": 99})
    with pytest.raises(NotImplementedError, match="growth_table"):
        fit_ages(fish).save(tmp_path / "fit.pickle", remove_data=True)
