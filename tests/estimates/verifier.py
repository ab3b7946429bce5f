"""A verifier, who recomputes the intervals from `audit.xlsx` and its formulas, and nothing else."""

import numpy as np
import pandas
from scipy import stats


def combined(estimate, components):
    """The estimate with its se and df, from components of variance with their own df."""
    variances, freedoms = np.array(components, dtype=float).T
    total = variances.sum()
    df = min(total**2 / (variances**2 / (freedoms + 2)).sum() - 2, freedoms.sum())
    return estimate, total**0.5, df


def difference(first, second):
    return combined(first[0] - second[0], [(se**2, df) for _, se, df in (first, second)])


def stratified(sites):
    """Of the column `y`, in rows that have their `stratum` and its `cells`."""
    strata = sites.groupby("stratum", sort=False).agg(
        cells=("cells", "first"), n=("y", "size"), mean=("y", "mean"), variance=("y", "var")
    )
    strata["W"] = strata.cells / strata.cells.sum()
    if "spread 1" in sites:
        for name, own in sites.groupby("stratum"):
            strata.loc[name, "variance"] = among_neighbours(own)
    several = strata[strata.n > 1]
    components = list(zip(several.W**2 * several.variance / several.n, several.n - 1, strict=True))
    lone = strata[strata.n == 1]
    if len(lone) == 1:
        others = sites.y[sites.stratum != lone.index[0]]
        spread = max(sites.y.var(), (lone["mean"].iloc[0] - others.mean()) ** 2)
        components.append((lone.W.iloc[0] ** 2 * spread, 1))
    elif len(lone):
        for rows in np.array_split(np.arange(len(lone)), len(lone) // 2):
            group = lone.iloc[rows]
            components.append((group.W.max() ** 2 * len(rows) * group["mean"].var(), len(rows) - 1))
    return combined(strata.W @ strata["mean"], components)


def among_neighbours(sites):
    points = sites.filter(like="spread").to_numpy(float)
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag([np.inf] * len(points))
    values = sites.y.to_numpy()
    return np.mean((values - values[distances.argmin(axis=1)]) ** 2) / 2


def weights_of(sites):
    weights = sites.cells / sites.groupby("stratum").cells.transform("size")
    return weights / weights.sum()


def of_a_domain(sites):
    """Of the rows that are `inside`, whether or not they make up whole strata."""
    if sites.groupby("stratum").inside.nunique().max() == 1:
        return stratified(sites[sites.inside])
    weights = weights_of(sites) * sites.inside
    ratio = weights @ sites.y / weights.sum()
    _, se, df = stratified(sites.assign(y=(sites.y - ratio) * sites.inside / weights.sum()))
    return ratio, se, min(df, sites.inside.sum() - 1)


def partly_paired(before, after):
    components = []
    for name, later in after.groupby("stratum"):
        earlier = before[before.stratum == name].set_index("site_id")
        share = later.cells.iloc[0] / after.groupby("stratum").cells.first().sum()
        paired = later[later.paired_with != ""]
        m = len(paired) if len(paired) > 1 else 0
        if m:
            changes = paired.y / len(later) - earlier.y[paired.paired_with].to_numpy() / len(
                earlier
            )
            components.append((share**2 * m * changes.var(), m - 1))
        for own in (earlier, later):
            if len(own) > m:
                variance = (len(own) - m) * own.y.var() / len(own) ** 2
                components.append((share**2 * variance, len(own) - 1))
    return combined(stratified(after)[0] - stratified(before)[0], components)


class Verifier:
    def __init__(self, path):
        names = ("domain", "time", "since", "sampled", "stratum", "parts", "paired_with", "method")
        sheets = pandas.read_excel(
            path, sheet_name=None, engine="openpyxl", dtype=dict.fromkeys(names, str)
        )
        self.sheets = {
            name: sheet.fillna(dict.fromkeys(names, "")) for name, sheet in sheets.items()
        }

    def figures(self, row):
        """The estimate, se, df, low and high of a row of the sheet Estimates."""
        if row.quantity.startswith("share_above_"):
            return self._share(row)
        if row.quantity.startswith("total"):
            return self._total(row)
        estimate, se, df = self._estimate(row)
        low, high = stats.t.interval(0.95, df, estimate, se)
        if row.method == "kaplan_meier":
            sites = self._sites(row)
            at_zero = of_a_domain(sites.assign(y=sites["at least"]))
            if estimate - at_zero[0] > se / 2:
                low = min(low, stats.t.ppf(0.025, at_zero[2], *at_zero[:2]))
        return estimate, se, df, low, high

    def row_beside(self, row, quantity):
        rows = self.sheets["Estimates"]
        is_alike = (rows.domain == row.domain) & (rows.time == row.time) & (rows.since == row.since)
        return next(rows[is_alike & (rows.quantity == quantity)].itertuples())

    def _sites(self, row):
        sites = self.sheets["Sites"].query("time == @row.time").replace({"stratum": {"": "all"}})
        strata = self.sheets["Strata"].query("time == @row.time")[["stratum", "cells"]]
        sites = strata.merge(sites, on="stratum")
        inside = [row.domain in parts.split("; ") for parts in sites.parts]
        return sites.assign(y=sites.value, inside=inside)

    def _terms(self, row):
        terms = self.sheets["Terms"].query(
            "domain == @row.domain and time == @row.time and quantity == @row.quantity"
        )
        return terms.assign(y=terms.term, inside=terms["in domain"])

    def _estimate(self, row):
        if row.quantity == "mean":
            return of_a_domain(self._terms(row) if row.method else self._sites(row))
        if row.quantity == "net_change":
            parts = (self.row_beside(row, name) for name in ("change", "control_change"))
            return difference(*map(self._estimate, parts))
        terms = self._terms(row)
        before, after = (terms[terms.sampled == time] for time in (row.since, row.time))
        if row.method == "paired":
            earlier = before.set_index("site_id").y[after.paired_with].to_numpy()
            return of_a_domain(after.assign(y=after.y - earlier))
        if row.method == "partly paired":
            return partly_paired(before, after)
        return difference(of_a_domain(after), of_a_domain(before))

    def _total(self, row):
        of_a_hectare = self.row_beside(row, row.quantity.removeprefix("total").strip("_") or "mean")
        estimate, se, df, low, high = self.figures(of_a_hectare)
        names = self._sites(row).query("inside").stratum
        strata = self.sheets["Strata"].query("time == @row.time")
        hectares = strata.hectares[strata.stratum.isin(names)].sum()
        return estimate * hectares, se * hectares, df, low * hectares, high * hectares

    def _share(self, row):
        sites = self._sites(row)
        sites["y"] = (sites.value > float(row.quantity.removeprefix("share_above_"))).astype(float)
        own = sites[sites.inside]
        p, se, df = of_a_domain(sites) if own.y.nunique() > 1 else (own.y.mean(), 0, row.df)
        n = np.inf
        if se:
            freedoms = [len(own) - 1, max(1, len(own) - own.stratum.nunique())]
            n = p * (1 - p) / se**2 * np.divide(*stats.t.ppf(0.975, freedoms)) ** 2
        if own.groupby("stratum").y.nunique().min() == 1:
            weights = weights_of(sites)[sites.inside]
            n = min(n, weights.sum() ** 2 / (weights**2).sum())
        low = stats.beta.ppf(0.025, p * n, n - p * n + 1) if p else 0
        high = stats.beta.ppf(0.975, p * n + 1, n - p * n) if p < 1 else 1
        return p, se, df, low, high
