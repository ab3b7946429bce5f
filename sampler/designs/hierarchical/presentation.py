"""What a hierarchical design has to show: its account, its rasters and its part of the report."""

from collections.abc import Sequence

import numpy as np

from sampler.content import Block, Layer, Map, Table
from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.designs.common.strategy import names_of
from sampler.designs.hierarchical.chains import AreaChains
from sampler.spec.designs import HierarchicalOptions
from sampler.text import count


def account(options: HierarchicalOptions, variables: Sequence[Variable], area: AreaChains) -> str:
    """The paragraph for a paper's methods section."""
    within = f", separately within each class of {options.within}" if options.within else ""
    return (
        "Sites were selected by integrative hierarchical stepwise sampling (Yang et al. 2013). "
        f"The covariates ({names_of(variables)}) were winsorised by {options.clip:g} % at each "
        "end and rescaled to a common range. They were then clustered by fuzzy c-means "
        f"(fuzziness exponent {options.fuzziness:g}) with each number of classes from "
        f"{options.clusters[0]} to {options.clusters[-1]}{within}. A cell was assigned to a class "
        f"if its membership was at least {options.membership:g}. Cells with the same classes in "
        "all the clusterings formed an environmental cluster chain, whose representativeness "
        "grade was the number of clusterings in which it had a class. Of "
        f"{count(area.found_count, 'cluster chain')}, the design kept the {len(area.kept)} that "
        "were not contained in a longer chain and covered at least "
        f"{count(options.min_cells, 'cell')}. In order of grade and then area, each chain "
        f"received up to {count(options.per_chain, 'site')}, at its cells of highest mean "
        "membership."
    )


def rasters(area: AreaChains, highest_grade: int) -> dict[str, Layer]:
    """Each cell's grade, chain and mean membership, by the name of the file."""
    grade_names = {grade: str(grade) for grade in range(highest_grade + 1)}
    chain_names = {number: str(number) for number in range(1, len(area.kept) + 1)}
    return {
        "grade": Layer("Grade", area.grade, grade_names, ordered=True),
        "chains": Layer("Chain", area.number, chain_names),
        "membership": Layer("Mean membership", area.membership, unit="0 to 1"),
    }


def report_blocks(
    area: AreaChains, layers: dict[str, Layer], sites: Array, within: str | None
) -> list[Block]:
    """Maps of the grades and chains among the `rasters`, and a table of the kept chains."""
    maps = Map(
        [layers["grade"], layers["chains"]],
        "Representativeness grades and cluster chains. A cell's grade is the number of "
        "clusterings in which it is typical of a class. Cells with the same classes form a "
        "chain. Grey cells belong to no chain that was kept for sampling.",
    )
    return [maps, _chain_table(area, sites, within)]


def _chain_table(area: AreaChains, sites: Array, within: str | None) -> Table:
    """A table of the kept chains. With `within`, a column of that name gives each one's zone."""
    chain_of_site = area.number[sites]
    rows = []
    for number, chain in enumerate(area.kept, 1):
        zone = [chain.zone] if within else []
        classes = " ".join(str(label) if label else "–" for label in chain.classes)
        site_count = int(np.count_nonzero(chain_of_site == number))
        rows.append((number, *zone, chain.grade, classes, len(chain.cells), site_count))
    zone_heading = [within] if within else []
    return Table(
        ["Chain", *zone_heading, "Grade", "Class in each clustering", "Cells", "Sites"],
        rows,
        "The cluster chains that were kept, in sampling order. A dash means that the cells are "
        "typical of no class in that clustering.",
    )
