"""The metrics of a design and the errors of a map: their names, and what they mean."""

from typing import NamedTuple

from sampler.measures import shown

HIGHER = 1
LOWER = -1
NEITHER = 0
# The similarity to some site at which a cell counts as represented.
REPRESENTED = 0.8


class Metric(NamedTuple):
    """How to speak of a metric, and which way is good.

    `label` heads a column or an axis, and `in_a_sentence` is the same name in running text.
    `better` is a sign: a value multiplied by it is higher the better it is. A metric that
    `is_technical` is left to the appendix of a design report.
    """

    label: str
    in_a_sentence: str
    better: int
    about: str
    power_of_length: int = 0
    is_technical: bool = False

    @property
    def label_on_paper(self) -> str:
        """The label, with any unit of length as `on_paper` gives it."""
        return self._in_shown_units(self.label)

    @property
    def in_a_sentence_on_paper(self) -> str:
        """The name in running text, with any unit of length as `on_paper` gives it."""
        return self._in_shown_units(self.in_a_sentence)

    @property
    def factor_on_paper(self) -> float:
        """The factor that converts a value to the units that reports use."""
        return shown().length.factor ** self.power_of_length

    def on_paper(self, value: float) -> float:
        """A value in the units that reports use."""
        return value * self.factor_on_paper if self.power_of_length else value

    def _in_shown_units(self, name: str) -> str:
        return name.replace("(m", f"({shown().length.symbol}") if self.power_of_length else name


# In the order of the reports' tables.
METRICS = {
    "mean_uncertainty": Metric(
        label="Mean uncertainty",
        in_a_sentence="mean uncertainty",
        better=LOWER,
        about="1 minus the similarity to the most similar site",
    ),
    "mean_reliability": Metric(
        label="Mean reliability",
        in_a_sentence="mean reliability",
        better=HIGHER,
        about="Similarity of sites to the cells they represent",
    ),
    "min_reliability": Metric(
        label="Lowest reliability",
        in_a_sentence="lowest reliability",
        better=HIGHER,
        about="Reliability of the least representative site",
    ),
    "unrepresented_share": Metric(
        label="Unrepresented share",
        in_a_sentence="unrepresented share",
        better=LOWER,
        about="Share of the area that is similar to no site",
    ),
    "redundancy": Metric(
        label="Redundancy",
        in_a_sentence="redundancy",
        better=LOWER,
        about="Similarity of the two most similar sites",
        is_technical=True,
    ),
    "mmsd": Metric(
        label="Mean distance (m)",
        in_a_sentence="mean distance (m)",
        better=LOWER,
        about="Distance from each cell to its nearest site",
        power_of_length=1,
    ),
    "mssd": Metric(
        label="Mean squared distance (m²)",
        in_a_sentence="mean squared distance (m²)",
        better=LOWER,
        about="Squared distance to the nearest site (MSSD)",
        is_technical=True,
        power_of_length=2,
    ),
    "feature_mssd": Metric(
        label="Covariate distance",
        in_a_sentence="covariate distance",
        better=LOWER,
        about="MSSD in standardised covariate space",
        is_technical=True,
    ),
    "voronoi_cv": Metric(
        label="Voronoi CV",
        in_a_sentence="Voronoi CV",
        better=LOWER,
        about="Under 0.33 is regular; over 0.64 is clustered",
        is_technical=True,
    ),
    "lhs_o1": Metric(
        label="Hypercube O1",
        in_a_sentence="hypercube O1",
        better=LOWER,
        about="Departure from one site per quantile stratum",
        is_technical=True,
    ),
    "lhs_o3": Metric(
        label="Hypercube O3",
        in_a_sentence="hypercube O3",
        better=LOWER,
        about="Departure from the covariates' correlations",
        is_technical=True,
    ),
    "mean_kriging_variance": Metric(
        label="Mean kriging variance",
        in_a_sentence="mean kriging variance",
        better=LOWER,
        about="Expected squared error of the kriged map",
    ),
    "expected_error": Metric(
        label="Expected map error ÷ SD",
        in_a_sentence="expected map error",
        better=LOWER,
        about="RMSE divided by the property's standard deviation",
    ),
    "expected_misclassified_share": Metric(
        label="Expected misclassification",
        in_a_sentence="expected misclassification",
        better=LOWER,
        about="Share of the area on the wrong side of a threshold",
    ),
    "mean_error_index": Metric(
        label="Mean error index",
        in_a_sentence="mean error index",
        better=LOWER,
        about="Uncertainty about a threshold, from 0 (none) to 1",
    ),
    "doubtful_share": Metric(
        label="Share in doubt",
        in_a_sentence="share in doubt",
        better=LOWER,
        about="Share of the area that could be on either side of a threshold",
    ),
    "me": Metric(
        label="Mean error",
        in_a_sentence="mean error",
        better=NEITHER,
        about="Bias: predicted minus measured",
    ),
    "mae": Metric(
        label="Mean absolute error",
        in_a_sentence="mean absolute error",
        better=LOWER,
        about="Average size of an error",
    ),
    "rmse": Metric(
        label="RMSE",
        in_a_sentence="RMSE",
        better=LOWER,
        about="Root mean square error",
    ),
    "r2": Metric(
        label="R²",
        in_a_sentence="R²",
        better=HIGHER,
        about="Share of the variance that the map explains",
    ),
    "accuracy": Metric(
        label="Accuracy",
        in_a_sentence="accuracy",
        better=HIGHER,
        about="Share of locations given the right class",
    ),
    "misclassified": Metric(
        label="Misclassified",
        in_a_sentence="misclassified share",
        better=LOWER,
        about="Share of locations on the wrong side of a threshold",
    ),
}
