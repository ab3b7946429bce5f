"""Why a design has as many sites as it has."""

from sampler.content import Block, Chart, Panel, Series, Text
from sampler.measures import shown
from sampler.results.sizing import Sizing


def size_blocks(sizing: Sizing) -> list[Block]:
    """The answer, what it assumes, and what other sample sizes would achieve."""
    answer = sizing.answer
    lead, *others = sizing.findings()
    by_sites = answer.n is not None
    unit = shown().length
    x = [choice.n if by_sites else (choice.spacing or 0) * unit.factor for choice in answer.curve]
    mark = "Sample size" if by_sites else "Grid spacing"
    panel = Panel(
        "Sites" if by_sites else f"Spacing ({unit.symbol})",
        answer.measure,
        [Series("", x, [choice.value for choice in answer.curve], "marked")],
        levels={} if answer.goal is None else {"Goal": answer.goal},
        marks={mark: answer.n or (answer.spacing or 0) * unit.factor},
    )
    return [
        Text(lead, "lead"),
        *map(Text, others),
        Text(" ".join(answer.assumptions)),
        Chart([panel], ""),
        sizing.table(),
    ]
