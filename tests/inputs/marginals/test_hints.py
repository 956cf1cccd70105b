import pytest

from freetlike.errors import InputError, suggest


@pytest.mark.parametrize(
    ("written", "said", "unsaid"),
    [
        *[
            (name, "'gumbel_max' (or 'gumbel') for largest", "mean")
            for name in ("gumble", "Gumbell", "gumbel_r")
        ],
        ("gumbel maximum", "for largest", "mean"),
        ("inverse weibull", "'frechet'", "mean 'weibull'"),
        ("weibull_max", "opposite tail", "mean"),
        ("loguniform", "'scipy.loguniform'", "'uniform'"),
        ("halfnormal", "Choose from", "mean"),
        ("inverse_gamma", "Choose from", "mean"),
        ("truncated normal", "lower and upper", "mean"),
        ("extreme value", "For largest", "mean"),
        ("lognromal", "mean 'lognormal'", "'normal'"),
        ("weibul", "mean 'weibull'", "max"),
        ("scipy.gumbel", "'scipy.gumbel_r' for largest", "mean"),
        ("scipy.gumbel_max", "gumbel_r", "gumbel_l"),
        ("scipy.weibull", "usual Weibull distribution is 'scipy.weibull_min'", "mean"),
        ("scipy.exponential", "'scipy.expon'", "exponnorm"),
    ],
)
def test_a_hint_never_changes_the_tail_or_the_family(joint, written, said, unsaid):
    with pytest.raises(InputError) as caught:
        joint({"Q": {"distribution": written}})
    assert said in str(caught.value) and unsaid not in str(caught.value)


@pytest.mark.parametrize(
    ("key", "said"), [("median", "fractile"), ("variance", "root"), ("sigma", "logarithm")]
)
def test_a_key_with_another_meaning_is_not_just_renamed(joint, key, said):
    with pytest.raises(InputError, match=said):
        joint({"Q": {"distribution": "lognormal", key: 1}})


def test_equally_near_choices_are_all_offered():
    assert suggest("T_m", ["T_min", "T_max", "load"]) == "Did you mean 'T_min' or 'T_max'?"
    assert suggest("t_max", ["T_min", "T_max"]) == "Did you mean 'T_max'?"
