"""The typed content of results.json, format 1. An undefined number is None."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, PrivateAttr, model_validator

from freetlike.errors import InputError, listing, suggest

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from freetlike.formula import Array

FORMAT = 1
QUANTILES = ("0.01", "0.05", "0.5", "0.95", "0.99")

Value = Annotated[float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)]
Interval = tuple[Value, Value]  # 95%
ByName = dict[str, Value]


_LONGEST_FIELD = 160  # characters in a record's repr
_MOST_ENTRIES = 6


class _Outline(str):
    __repr__ = str.__str__


def _brief(value: Any) -> Any:
    is_many = isinstance(value, list | dict) and len(value) > _MOST_ENTRIES
    if not is_many and len(repr(value)) <= _LONGEST_FIELD:
        return value
    if isinstance(value, dict):
        return _Outline(f"{{{listing((f'{key!r:.40}: …' for key in value), _MOST_ENTRIES)}}}")
    if isinstance(value, list):
        return _Outline(f"[… {len(value):,} in all]")
    return f"{value[:_LONGEST_FIELD]}…" if isinstance(value, str) else _Outline(f"{type(value).__name__}(…)")


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Short enough to read: empty fields are left out, and long ones only outlined."""
        for name, value in super().__repr_args__():
            if value not in (None, "", [], {}):
                yield name, _brief(value)


class WarningRecord(Record):
    code: str
    message: str


class CorrelationRecord(Record):
    measure: str
    variables: list[str]
    target: list[list[float]]
    achieved: list[list[float]]
    rho_rms: float
    rho_max: float
    control: str
    history: list[tuple[float, float]] = []  # trials and rho_rms, while annealing


class KolmogorovSmirnov(Record):
    statistic: float
    p_value: float


class SampleRecord(Record):
    method: str  # "lhs-extended" once an LHS has been grown
    size: int
    file: str
    correlation: CorrelationRecord
    goodness_of_fit: dict[str, KolmogorovSmirnov] = {}  # Monte Carlo samples only
    note: str = ""  # for a grown sample, what stratification it kept
    key: str = ""  # identifies the inputs, sampling settings and seed that the sample was drawn for


class FailedRun(Record):
    run: int
    error: str
    inputs: dict[str, float]


class RunsRecord(Record):
    total: int
    new: int
    failed: int
    failures: list[FailedRun] = []  # the first hundred; the sample file has them all
    folders: list[str | None] = []  # with `model.keep`: each run's, in the result folder
    folders_file: str | None = None  # the same as a table


class Shape(Record):
    """Points of the density or, for a discrete variable, its values and their probabilities."""

    discrete: bool
    x: list[float]
    y: list[float]


class UpdatedRecord(Record):
    """Statistics given the evidence."""

    mean: Value
    std: Value
    quantiles: ByName
    source: str  # "model" or "surrogate"
    reliable: bool
    shape: Shape | None = None


class Truncation(Record):
    lower: Value
    upper: Value
    parent_mean: Value
    parent_std: Value


class AutocorrelationRecord(Record):
    """The last four lists have an entry for each distance."""

    model: str
    length: list[float]  # for each direction
    scale_of_fluctuation: list[float]
    unit: str = ""  # of both
    modes: int
    variance_kept: float  # by the modes, at the point where it is least
    mean_variance_kept: float
    distance: list[float] = []  # in lengths
    target: list[float] = []
    of_modes: list[float] = []
    achieved: list[float] = []  # in the sample


class VariableRecord(Record):
    distribution: str  # "constant" for a constant
    mean: Value
    std: Value
    quantiles: ByName
    unit: str = ""
    description: str = ""
    note: str = ""  # where fitted parameters came from
    bounds: Interval | None = None  # of a continuous variable's values, after any truncation
    truncation: Truncation | None = None
    shape: Shape | None = None
    over: str | None = None  # its axis; the other keys then describe one point
    points: int | None = None
    autocorrelation: AutocorrelationRecord | None = None
    updated: UpdatedRecord | None = None  # the other keys are prior


class Refined(Record):
    """Statistics sharper than the sample's own."""

    source: str  # "model" (a large quasi-random sample), "surrogate" or "sample"
    mean: Value
    std: Value
    quantiles: ByName
    mean_interval: Interval
    std_interval: Interval
    quantile_intervals: dict[str, Interval] = {}
    calls: int = 0
    advice: str = ""  # answers "do I need more runs?"
    enough_runs: bool = False  # whether its answer is no

    @model_validator(mode="before")
    @classmethod
    def _from_release_0_1(cls, data: Any) -> Any:
        """It saved the sentence alone."""
        if isinstance(data, dict) and "enough_runs" not in data:
            return {**data, "enough_runs": str(data.get("advice")).startswith("No")}
        return data


class SensitivityRecord(Record):
    spearman: ByName | None = None
    kendall: ByName | None = None
    pearson: ByName | None = None
    src: ByName | None = None
    prcc: ByName | None = None
    sobol_first: ByName | None = None
    sobol_total: ByName | None = None
    morris: ByName | None = (
        None  # mu*: mean absolute effect of a move across the input's range, in response units
    )
    shapley: ByName | None = None
    intervals: dict[str, dict[str, Interval]] = {}  # by measure, then by variable
    noise: Value = None  # a Spearman correlation smaller than this is within sampling noise
    stand_ins: dict[str, str] = {}  # for each field, the number that the measures from the sample are of
    r_squared: Value = None  # of the regression behind SRC
    source: str | None = None  # of Sobol, Morris and Shapley: "model" or "surrogate"
    calls: int = 0


class ResponseRecord(Record):
    mean: Value
    std: Value
    cov: Value
    skewness: Value
    kurtosis: Value
    min: Value
    max: Value
    quantiles: ByName
    sensitivity: SensitivityRecord
    refined: Refined | None = None
    unit: str = ""
    surrogate_q2: Value = None  # cross-validated share of variance that the surrogate explains
    updated: UpdatedRecord | None = None  # the other keys are prior


class BandRecord(Record):
    """Each list has an entry for each point, which describes the `runs` that reach it."""

    runs: list[int]
    mean: list[Value]
    std: list[Value]
    quantiles: dict[str, list[Value]]


class UpdatedBand(BandRecord):
    source: str
    reliable: bool


class ArrayRecord(BandRecord):
    axis: str | None
    coordinates: list[Any]  # with no axis, the points count from 0
    unit: str = ""
    directions: list[str] = []  # the name of each coordinate, with its unit
    updated: UpdatedBand | None = None  # the other keys are prior


class CurveRecord(BandRecord):
    x: list[float]
    x_response: str
    y_response: str
    total: int  # runs that have the curve
    turning: int  # those of them whose x turns back


class ProbabilityRecord(Record):
    """With no failure seen, pf is None and the interval is a bound. With no estimate at all, both are None."""

    pf: Value
    beta: Value
    interval: Interval | None
    reliable: bool
    note: str = ""  # what was done
    doubt: str | None = None  # why it is not reliable
    reason: str | None = None  # the kind of that doubt, for programs


class CurvePoint(ProbabilityRecord):
    value: float


class AlongPoint(CurvePoint):
    """Its Pf is that of failing at or before it."""

    rate: Value  # of failing at it, given survival until then
    rate_interval: Interval | None = None


class HistoryPoint(Record):
    calls: int  # runs spent, the sample included
    pf: Value
    interval: Interval


class EstimateRecord(ProbabilityRecord):
    calls: int
    design_point: ByName | None = None
    alpha: ByName | None = None  # positive for a resistance, negative for a load
    partial_factors: ByName | None = None
    history: list[HistoryPoint] = []


class DesignPointRecord(Record):
    design_point: ByName
    alpha: ByName
    partial_factors: ByName


class LimitStateRecord(ProbabilityRecord):
    failure: str
    method: str  # the one that gave the headline; for auto, the one that it picked
    calls: int
    estimates: dict[str, EstimateRecord]  # the headline's comes first, or is "auto"
    description: str = ""
    swept: str | None = None  # the constant that the curve varies
    curve: list[CurvePoint] = []  # in the order of the study's sweep
    target_beta: Value = None
    design_value: Value = None
    design_value_interval: Interval | None = None
    design_value_doubt: str | None = None  # why the design value is missing or not reliable
    at_design_value: DesignPointRecord | None = None  # those of the estimates are at the constant's own value
    along_axis: str | None = None
    along_unit: str = ""
    along: list[AlongPoint] = []
    service_life: Value = None
    service_life_interval: Interval | None = None  # an end is None where it lies off the axis
    service_life_crossing: str | None = None  # "within", "before" or "beyond" the axis, or "unknown"
    service_life_doubt: str | None = None
    runs_needed: int | None = None  # about, for a reliable Pf, where more runs would give one
    prior: LimitStateRecord | None = None  # with evidence: all of this without it


class ShortcutRecord(Record):
    value: Value
    note: str  # what was done, or why there is no value
    calls: int = 0
    reliable: bool = False  # never: it takes the response for lognormal


class FractileRecord(Record):
    of: str
    probability: float
    alpha: Value = None
    beta: Value = None
    value: Value
    interval: Interval  # an end is None where the runs set no limit
    reliable: bool
    doubt: str | None = None
    reason: str | None = None
    runs_needed: int | None = None
    method: str
    note: str = ""
    calls: int  # those of ECoV included
    estimates: dict[str, ShortcutRecord]
    description: str = ""
    prior: FractileRecord | None = None  # with evidence: all of this without it


class EvidenceItem(Record):
    holds: str | None = None
    measured: str | None = None
    value: Value = None
    std: Value = None
    description: str = ""


class EvidenceRecord(Record):
    items: dict[str, EvidenceItem]
    probability: Value  # of the conditions, times the mean of each measurement's likelihood over its maximum
    agreement: Value = None  # the chance of measurements that fit the model as badly
    source: str  # of the likelihood: "model" or "surrogate"
    calls: int
    reliable: bool
    doubt: str | None = None


class ModelRecord(Record):
    kind: str  # "none", "formulas", "python", "command" or "elsewhere"
    source: str = ""  # file.py:function, the command, or the file of responses
    formulas: dict[str, str] = {}
    fingerprint: str = ""


class CaseRecord(Record):
    seed: int
    description: str = ""
    model: ModelRecord
    sample: SampleRecord
    runs: RunsRecord
    variables: dict[str, VariableRecord]
    responses: dict[str, ResponseRecord]
    arrays: dict[str, ArrayRecord] = {}
    arrays_file: str | None = None
    curves: dict[str, CurveRecord] = {}
    limit_states: dict[str, LimitStateRecord]
    fractiles: dict[str, FractileRecord] = {}
    evidence: EvidenceRecord | None = None
    warnings: list[WarningRecord]

    def column(self, name: str) -> str:
        """Its name in the sample's table, which holds a field by its mean over the points."""
        return f"mean({name})" if name in self.variables and self.variables[name].over else name


class Provenance(Record):
    study: str  # the name of the study's copy in the result folder
    sha256: str
    command: str  # repeats the run
    versions: dict[str, str]


class Results(Record):
    """Everything that a run found. Fields are named as in results.json."""

    format: int = FORMAT
    version: str
    title: str
    description: str = ""
    seed: int
    provenance: Provenance
    cases: dict[str, CaseRecord]
    _tables: dict[str, dict[str, Any]] = PrivateAttr(default_factory=dict)
    _arrays: dict[str, dict[str, Any]] = PrivateAttr(default_factory=dict)
    _folder: Path | None = PrivateAttr(None)

    def sample(self, case: str | None = None) -> pd.DataFrame:
        """A case's runs: `run`, the variables and the responses. Default: the first case."""
        import pandas as pd

        return pd.DataFrame(columns_of(self, next(iter(self.cases)) if case is None else case))

    def arrays(self, case: str | None = None) -> dict[str, list[np.ndarray]]:
        """A case's fields and array responses, each as a list in the order of the runs. Default: the first case."""
        arrays = arrays_of(self, next(iter(self.cases)) if case is None else case)
        return {name: [array.run(row) for row in range(len(array))] for name, array in arrays.items()}


def arrays_of(results: Results, case: str) -> dict[str, Array]:
    from freetlike.results.array_file import read_arrays

    record = _case(results, case)
    if record.arrays_file and case not in results._arrays:
        assert results._folder is not None
        path = results._folder / record.arrays_file
        results._arrays[case] = read_arrays(path, record.arrays, record.sample.size)
    return results._arrays.get(case, {})


def _case(results: Results, case: str) -> CaseRecord:
    if case not in results.cases:
        raise InputError(f"there is no case '{case}'. {suggest(case, results.cases)}")
    return results.cases[case]


def columns_of(results: Results, case: str) -> dict[str, Any]:
    """A case's sample as arrays by column name, without the cost of importing pandas."""
    from freetlike.results.sample_file import read_sample

    record = _case(results, case)
    if case not in results._tables:
        assert results._folder is not None
        names = ["run", *map(record.column, record.variables), *record.responses]
        results._tables[case] = read_sample(results._folder / record.sample.file, names, record.sample.size)
    return results._tables[case]
