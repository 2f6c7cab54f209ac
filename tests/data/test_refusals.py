"""Bad values and requests are named."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import AGES, PAIRS, fit_tags, simulated_tags


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("L2", "12 cm", r"'L2' has text .* row 107 \('12 cm'\)"),
        ("dt", "soon", r"'dt' has text .* row 107"),
        ("L1", np.inf, r"'L1' is infinite in row 107"),
        ("L1", 0, r"'L1' is zero or less in row 107"),
        ("L2", -999, r"'L2' is zero or less in row 107 \(-999"),
        ("dt", -0.5, r"recapture comes before the release: 'dt' .* row 107"),
    ],
)
@pytest.mark.parametrize("model", [smg.Fabens, smg.SorianoPauly])
def test_bad_values_name_the_column_and_row(model, column, value, message):
    tags = simulated_tags().astype({column: object}).set_axis(range(100, 300))
    tags.loc[107, column] = value
    with pytest.raises(ValueError, match=message):
        fit_tags(tags, model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "length ~ age + sex"}, r"param_formulas=\{'Linf': 'sex'\}"),
        ({"formula": "length ~ Age"}, "no column 'Age'. Did you mean 'age'"),
        ({"formula": "length ~ C(age)"}, "plain age"),
        ({"formula": "length ~ sex"}, "'sex' has text"),
        ({"formula": "length ~"}, "Cannot read|one term"),
        ({"formula": "length ~ I(age"}, "Cannot read"),
        ({"fixed": {"k": 1}}, "'k', which is not a parameter.*Linf, K, t0"),
        ({"bounds": {"L": (0, 1)}}, "not a parameter"),
        ({"param_formulas": {"L": "sex"}}, "not a parameter"),
        ({"param_formulas": {"K": "site"}}, "no column 'site'"),
        ({"param_formulas": {"K": "sex + I(sex == 'M')"}}, "cannot tell apart"),
        ({"param_formulas": {"K": "sex"}, "fixed": {"K": 1}}, "both fixed"),
        ({"fixed": {"K": -1}}, "cannot be fixed at -1"),
        ({"fixed": {"K": np.nan}}, "finite number"),
        ({"fixed": {"K": 1, "Linf": 30, "t0": 0}}, "nothing to estimate"),
        ({"bounds": {"K": (2, 1)}}, "lower below upper"),
        ({"errors": "gamma"}, "Unknown errors"),
        ({"errors": "grotag"}, "tagging model"),
        ({"errors": "lognormal", "fixed": {"t0": 1}}, "above zero for every row"),
        ({"weights": np.zeros(400)}, "Weights must be above zero"),
        ({"weights": np.ones(7)}, "7 values, but the data have 400"),
        ({"min_length": 12}, "'length' is below min_length in rows 0"),
        ({"subset": [0, 100, 200]}, "Too few rows: 'length' has 3"),
        ({"subset": lambda d: d.age.isin([1, 2])}, "Too few distinct ages: 'age' gives 2"),
        ({"subset": lambda d: d.age > 99}, "no row|Too few"),
        ({"parameterization": "fancy"}, "Unknown parameterization"),
    ],
)
def test_bad_requests(fish, options, message):
    with pytest.raises(ValueError, match=message):
        smg.VonBertalanffy.from_formula(data=fish, **{"formula": AGES, **options}).fit()


def test_tagging_mistakes():
    tags = simulated_tags()
    with pytest.raises(ValueError, match=r"Linf=60 must be above every fish, but 'L2'.*rows"):
        fit_tags(tags, smg.Munro, Linf=60)
    for model in (smg.GullandHolt, smg.Munro):
        with pytest.raises(
            ValueError, match=r"divides by the time at large, but 'dt' is zero in row 3"
        ):
            fit_tags(tags.assign(dt=tags.dt.mask(tags.index == 3, 0)), model)
    for model in (smg.Appeldoorn, smg.SorianoPauly, smg.SeasonalK):
        with pytest.raises(ValueError, match="time of year"):
            model.from_formula(PAIRS, tags, time_at_large="dt")
    with pytest.raises(ValueError, match="needs time_at_large="):
        smg.Fabens.from_formula(PAIRS, tags)
    with pytest.raises(ValueError, match="'dt' disagrees"):
        fit_tags(tags, recapture_time=tags.t1 + 3)
    with pytest.raises(TypeError, match="takes no argument 'fixed'. Its nonlinear twin Fabens"):
        fit_tags(tags, smg.Munro, fixed={"Linf": 100})


def test_suspicious_values_warn(fish):
    tags = simulated_tags()
    with pytest.warns(ValueWarning, match="days"):
        fit_tags(tags.assign(dt=tags.dt * 365))
    with pytest.warns(ValueWarning, match="serial numbers"):
        fit_tags(tags.assign(t1=43000.0))
    with pytest.warns(ValueWarning, match="'age' is negative in row 0"):
        smg.VonBertalanffy.from_formula(AGES, fish.assign(age=fish.age.mask(fish.index == 0, -9)))
