"""Searches a STAC catalogue, page by page."""

from collections.abc import Iterator
from itertools import count
from typing import Any
from urllib.parse import urljoin, urlsplit

from sampler.messages import step
from sampler.open_data.download import Downloader, DownloadError

Item = dict[str, Any]
_ITEMS_ON_A_PAGE = 100
_MOST_PAGES = 100


def search(
    downloader: Downloader, root: str, query: dict[str, Any], original_root: str
) -> Iterator[Item]:
    """Yield each item found, once. A catalogue may ignore part of the query, so check the items.

    A mirror's links may still name the `original_root`. They are followed on the mirror.
    """
    url = f"{root}/search"
    query = query | {"limit": _ITEMS_ON_A_PAGE}
    body: dict[str, Any] | None = query
    seen: set[tuple[str, str]] = set()
    for number in count(1):
        step(f"Searching the catalogue (page {number})")
        page = downloader.document(url, body)
        items, link = _items_and_next_link(url, page)
        new = {(str(item.get("collection")), str(item.get("id"))): item for item in items}
        new = {key: item for key, item in new.items() if key not in seen}
        seen.update(new)
        yield from new.values()
        if not items or link is None:
            return
        if not new or number == _MOST_PAGES:
            advice = "ask for fewer `years` or a smaller area, and check any `url`"
            raise DownloadError.at(url, "sends pages of results without end", advice)
        url = urljoin(url, str(link.get("href", "")).replace(original_root, root, 1))
        if urlsplit(url).hostname != urlsplit(root).hostname:
            raise DownloadError.at(root, "sends the search on to another host", "check the `url`")
        body = _next_body(link, query)


def _items_and_next_link(url: str, page: Any) -> tuple[list[Item], dict[str, Any] | None]:
    try:
        items = [dict(item) for item in page["features"]]
        links = [link for link in page.get("links") or [] if link.get("rel") == "next"]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DownloadError.at(url, "does not answer as a STAC catalogue") from None
    return items, next(iter(links), None)


def _next_body(link: dict[str, Any], query: dict[str, Any]) -> dict[str, Any] | None:
    """The body of the request for the next page, or None for a GET.

    A link for a POST has the whole body, or else what to `merge` into the query.
    """
    if link.get("method") != "POST":
        return None
    body = link.get("body")
    if not isinstance(body, dict):
        return query
    return query | body if link.get("merge") else body
