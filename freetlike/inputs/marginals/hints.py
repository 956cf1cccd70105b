"""What to say of a distribution's name that is not known. The nearest spelling may have the other tail."""

from __future__ import annotations

import difflib
import re

from scipy import stats

from freetlike.errors import listing, suggest
from freetlike.study.distributions import ALIASES, DISTRIBUTIONS

_MISSPELT = 0.7  # likeness from which a name is taken for a slip of the pen
_QUALIFIER = 3  # this many further letters, as in loguniform or halfnormal, name another distribution
_GUMBEL = (
    "Write 'gumbel_max' (or 'gumbel') for largest values, such as loads and floods, "
    "and 'gumbel_min' only for smallest values."
)
_EXTREMES = (
    "For largest values write 'gumbel_max' (type I) or 'frechet' (type II); "
    "for smallest values, 'gumbel_min' (type I) or 'weibull' (type III)."
)
_BY_PATTERN = {
    r"(inv|inverse)weibull": "The inverse Weibull distribution is 'frechet'.",
    r"weibull(min|minimum|[23]p?)": "Write 'weibull', which is that of smallest values; shift is its lower end.",
    r"(reversed?weibull|weibullmax(imum)?)": "That is 'scipy.weibull_max'; 'weibull' has the opposite tail.",
    r"gumbel(r|right|l|left|largest|smallest|i|1)": _GUMBEL,
    r"(gev|gen\w*extreme\w*)": "Write 'gev'; its shape is positive for a heavy upper tail.",
    r"(ev|extreme(value)?|type|fishertippett?)(type)?(i*|\d)(min|max)?": _EXTREMES,
    r"trunc\w+": "Name the family itself, and truncate it with lower and upper.",
    r"norm|gauss": "Did you mean 'normal'?",
    r"lognorm|logn|ln|loggauss(ian)?|normallog": "Did you mean 'lognormal'?",
    r"exp|expon": "Did you mean 'exponential'?",
    r"triang(le)?": "Did you mean 'triangular'?",
}
# scipy's names for the families whose usual name is nearer to another of scipy's.
_IN_SCIPY = {
    "gumbel": "Write 'scipy.gumbel_r' for largest values, such as loads, and 'scipy.gumbel_l' only for smallest.",
    "gumbel_max": "Did you mean 'scipy.gumbel_r'?",
    "gumbel_min": "Did you mean 'scipy.gumbel_l'?",
    "weibull": "The usual Weibull distribution is 'scipy.weibull_min'; 'scipy.weibull_max' is its mirror image.",
    "frechet": "Did you mean 'scipy.invweibull'?",
    "gaussian": "Did you mean 'scipy.norm'?",
    "normal": "Did you mean 'scipy.norm'?",
    "lognormal": "Did you mean 'scipy.lognorm'?",
    "exponential": "Did you mean 'scipy.expon'?",
    "gev": "Did you mean 'scipy.genextreme'? Its shape c is negative for a heavy upper tail.",
}


def family_hint(name: str) -> str:
    bare = re.sub(r"[\W_]|distribution", "", name)
    for pattern, hint in _BY_PATTERN.items():
        if re.fullmatch(pattern, bare):
            return hint
    own = {known.replace("_", ""): known for known in [*DISTRIBUTIONS, *ALIASES] if "." not in known}
    for known in _scipy_names():
        if bare not in own and known.replace("_", "") == bare:
            return f"Did you mean 'scipy.{known}'? It takes parameters = {{ ... }}, as scipy names them."
    for near in difflib.get_close_matches(bare, own, n=1, cutoff=_MISSPELT):
        family = ALIASES.get(own[near], own[near])
        if len(bare) - len(near) < _QUALIFIER or bare.startswith("gumbel"):
            return _GUMBEL if family.startswith("gumbel") else f"Did you mean '{family}'?"
    return f"Choose from: {listing(DISTRIBUTIONS, 24)}."


def scipy_hint(name: str) -> str:
    known = _scipy_names()
    for near in difflib.get_close_matches(name, [*_IN_SCIPY, *known], n=1, cutoff=_MISSPELT):
        if near in _IN_SCIPY or near.startswith("gumbel"):
            return _IN_SCIPY.get(near, _IN_SCIPY["gumbel"])
    return suggest(name, known)


def _scipy_names() -> list[str]:
    kinds = stats.rv_continuous | stats.rv_discrete
    return [name for name in stats.__all__ if isinstance(getattr(stats, name, None), kinds)]
