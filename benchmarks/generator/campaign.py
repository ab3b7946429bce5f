"""Carries a recipe through `run`, the field, the lab and `estimate`, using only their files."""

import csv
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import yaml
from scipy.interpolate import CubicHermiteSpline, CubicSpline

import sampler
from benchmarks.generator import soil
from benchmarks.generator.lab import Analysis, Style, write_results
from benchmarks.generator.recipe import REFERENCE_MASS, Recipe
from benchmarks.generator.soil import Farm
from sampler.core.arrays import Array


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Campaign:
    """Its sites are designed and visited once. Any soil can then be read at their cores."""

    def __init__(self, recipe: Recipe, folder: Path) -> None:
        self.recipe = recipe
        self.farm = Farm.simulated(np.random.default_rng([recipe.seed, 1]), recipe.shape)
        self._folder = folder
        self._rng = np.random.default_rng([recipe.seed, 2])
        self.farm.write(folder)
        self.cores: list[dict[str, Array]] = []
        self._bags: list[list[tuple[str, str, int]]] = []
        for round in range(recipe.rounds):
            sampler.run(self._write_spec(round, recipe.design_spec(round))).write()
            self._visit(round)

    def _write_spec(self, round: int, keys: dict[str, Any]) -> Path:
        path = self._folder / f"round{round}.yaml"
        path.write_text(yaml.safe_dump(keys), encoding="utf-8")
        return path

    def _visit(self, round: int) -> None:
        """Loses some sites at random, though never a stratum's last two, and replaces others."""
        out = self._folder / f"round{round}.out"
        sites = _rows(out / "sites.csv")
        places = defaultdict(list)
        for row in _rows(out / "cores.csv") or sites:
            places[row["site_id"]].append((float(row["x"]), float(row["y"])))
        reserves = {row["site_id"]: row for row in _rows(out / "reserves.csv")}
        left = defaultdict(int)
        for site in sites:
            left[site.get("field"), site.get("stratum")] += 1
        dug_as = {}
        for site in sites:
            name = site["site_id"]
            stratum = (site.get("field"), site.get("stratum"))
            if self._rng.random() < self.recipe.lost and left[stratum] > 2:
                left[stratum] -= 1
            elif self._rng.random() < self.recipe.replaced and name in reserves:
                reserve = reserves[name]
                dug_as[name] = reserve["reserve_id"]
                places[dug_as[name]] = [(float(reserve["x"]), float(reserve["y"]))]
            else:
                dug_as[name] = name
        self.cores.append({name: np.array(places[name]) for name in dug_as.values()})
        self._bags.append(_bags_dug(_rows(out / "bags.csv"), dug_as))

    def estimate(self, farm: Farm, style: Style = Style()) -> Any:  # noqa: B008
        """With the threshold at the true mean, so that any verdict on the area is wrong."""
        recipe = self.recipe
        limit = float(f"{np.quantile(farm.carbon[0, 0], recipe.non_detects):.3g}")
        limit = limit if recipe.non_detects and np.ptp(farm.carbon[0, 0]) else 0
        for round, bags in enumerate(self._bags):
            carbon = {site: farm.carbon_at(round, xy) for site, xy in self.cores[round].items()}
            analyses = [
                Analysis(bag, carbon[site][layer], soil.DENSITIES[layer])
                for bag, site, layer in bags
            ]
            write_results(self._folder / f"lab{round}.csv", analyses, limit, style)
        threshold = float(self.truth(farm, recipe.rounds - 1).mean())
        return sampler.estimate(
            self._write_spec(recipe.rounds - 1, recipe.estimate_spec(threshold))
        )

    def truth(self, farm: Farm, round: int) -> Array:
        """The target's true value in each cell."""
        carbon = farm.carbon[round]
        if self.recipe.quantity == "one layer":
            return np.asarray(carbon[0])
        if self.recipe.quantity == "0-30 cm":
            return np.asarray((carbon[0] + 2 * carbon[1]) / 3)
        stocks = soil.cumulative_stocks(carbon)
        return np.asarray(stocks[1] if self.recipe.quantity == "stock" else _at_the_mass(stocks))

    def cells_of(self, domain: str) -> Array | None:
        """Those of the area, a field, a class of soil or a geographic stratum; else None."""
        if domain == "area":
            return np.ones_like(self.farm.classes, bool)
        if domain in soil.FIELDS:
            return soil.cells_of(domain)
        is_by_class = "soil" in (self.recipe.by, self.recipe.design.get("by"))
        if is_by_class and domain.isdigit():
            return np.asarray(self.farm.classes == int(domain))
        if self.recipe.has_strata_of_two and domain.isdigit():
            with rasterio.open(self._folder / "round0.out/rasters/strata.tif") as strata:
                return np.asarray(strata.read(1) == int(domain))
        return None


def _bags_dug(planned: list[dict[str, str]], dug_as: dict[str, str]) -> list[tuple[str, str, int]]:
    """Each bag's name, site and layer. A site that a reserve replaced has no duplicate."""
    if not planned:
        return [(site, site, 0) for site in dug_as.values()]
    tops = [top for top, _ in soil.LAYERS]
    bags = []
    for bag in planned:
        site = dug_as.get(bag["site_id"])
        if site == bag["site_id"] or (site and not bag["duplicate_of"]):
            name = bag["bag_id"].replace(bag["site_id"], site, 1)
            bags.append((name, site, tops.index(int(bag["top"] or 0))))
    return bags


def _at_the_mass(stocks: Array) -> Array:
    """The quantity that the method defines, by SciPy's splines and Hyman's limits on slopes."""
    masses = np.array([0, *soil.cumulative_masses()])
    curves = np.concatenate([np.zeros_like(stocks[:1]), stocks])
    chords = np.diff(curves, axis=0) / np.diff(masses)[:, None, None]
    padded = np.concatenate([chords[:1], chords, chords[-1:]])
    steepest = 3 * np.minimum(padded[:-1], padded[1:])
    slopes = CubicSpline(masses, curves, bc_type="natural")(masses, 1).clip(0, steepest)
    return np.asarray(CubicHermiteSpline(masses, curves, slopes)(REFERENCE_MASS))
