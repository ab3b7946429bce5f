"""Reads each site's class from a named column of the samples."""

from sampler.files.tables.table import matching_headings
from sampler.ledger.round import Round


def classes_in_the_tables(round: Round, by: str) -> dict[int, str]:
    """Each site's class in column `by`: from the lab's table, or else the site's attributes."""
    ledger = round.ledger
    class_of = {}
    for key, table in ledger.tables.items():
        first_rows = table.points.table
        column = first_rows.find(by)
        if column in table.lab.columns.all("ignored"):
            column = None
        texts = [""] * len(table.bags) if column is None else first_rows.texts(column)
        attributes = list(table.bags[0].site.attributes or ())
        attribute = next((attributes[index] for index in matching_headings(by, attributes)), "")
        for site, bag, text in zip(
            ledger.site_of_bag[key].tolist(), table.bags, texts, strict=True
        ):
            name = text or (bag.site.attributes or {}).get(attribute)
            if name and bag.time in (round.time, ""):
                class_of[site] = name
    return class_of
