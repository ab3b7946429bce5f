"""Decides for each layer whether to use the stored file, to copy another spec's, or to fetch it."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sampler.errors import InputError, blame
from sampler.messages import advise, note, pass_on
from sampler.notices import as_warnings
from sampler.open_data.extent import FetchArea
from sampler.open_data.source import Source
from sampler.open_data.sources import SOURCES
from sampler.open_data.store import LayerRecord, Stored, geotiff_of, places_of
from sampler.spec.model import Spec

_MEANING = ("source", "index")  # the keys that decide what a layer's values are


class FetchedLayer(NamedTuple):
    """A layer that is whole on disk. `path` is from the spec's folder."""

    path: str
    record: LayerRecord
    source: Source


@dataclass(frozen=True)
class CampaignState:
    """Whether a campaign has begun, and the SHA-256 of each file that its run read, by its path."""

    has_begun: bool
    digests: Mapping[str, str]


def fetched_layers(
    spec: Spec, extent: FetchArea, campaign: CampaignState
) -> dict[str, FetchedLayer]:
    """Each covariate that has a `source`, by its name. Only what is not yet kept is fetched."""
    layers = {name: _Layer(name, spec, place, extent) for name, place in places_of(spec).items()}
    records = {}
    for name, layer in layers.items():
        with blame(f"covariates.{name}"):
            records[name] = layer.kept(campaign)
            if records[name] is None:
                layer.source.grid  # noqa: B018  (refuses an absurd request before any is made)
    fetched = {}
    for name, layer in layers.items():
        with blame(f"covariates.{name}"):
            record = records[name] or layer.fetch(campaign)
        for notice in record.all_notices():
            pass_on(notice.about(f'"{name}"'))
        fetched[name] = FetchedLayer(layer.place.name, record, layer.source)
    return fetched


class _Layer:
    """One public covariate: its source, where it is stored, and any record that is there."""

    def __init__(self, name: str, spec: Spec, place: Stored, extent: FetchArea) -> None:
        self.name = name
        self.options = spec.covariates[name]
        self.place = place
        self.extent = extent
        self.source = SOURCES[str(self.options.source)](self.options, extent)
        self.earlier = place.record()
        self.is_whole = self.earlier is not None and self.earlier.sha256 == place.digest()

    def kept(self, campaign: CampaignState) -> LayerRecord | None:
        """The record of the layer on disk, if that is the one to use."""
        record = self.earlier
        if record is None or not self.is_whole:
            return None
        if campaign.has_begun and self._digest_for(campaign) != record.sha256:
            return None  # a trial has fetched another layer since the run
        change = self._change(record)
        if change is None:
            return record
        if campaign.has_begun:
            return self._despite_any_change(record)
        if not record.serves(self.source, self.extent):
            return None
        advise(
            "stored-layer-still-serves",
            f"{change} since {self.place.name} was fetched, but that layer still covers the area.",
        )
        record = record.model_copy(update={"outline": self.extent.outline})
        self.place.keep_record(record)
        return record

    def fetch(self, campaign: CampaignState) -> LayerRecord:
        """Fetch or copy the layer, and store it.

        Once a campaign has begun, the layer is accepted only if it is identical to the one that the
        campaign used.
        """
        expected = self._digest_for(campaign) if campaign.has_begun else None
        content, record = self._copied(expected) or self._downloaded(bool(expected))
        if expected and record.sha256 != expected:
            aside = Stored(self.place.path.with_suffix(".new.tif"))
            aside.keep(content, record)
            raise InputError(
                f"{self.place.name} is missing or damaged, and the layer that was fetched again "
                f"differs from the campaign's. Restore the folder {self.place.path.parent.name} "
                f"from a copy; or, to go on with the new layer, write {{path: {aside.name}}}"
            )
        if self.earlier and self.is_whole:
            self.place.set_aside(self.earlier)
        self.place.keep(content, record)
        if self.earlier and not self.is_whole:
            advise(
                "lost-layer-refetched",
                f"{self.place.name} was missing or damaged, so it was fetched again.",
            )
        elif self.earlier and not expected:
            advise(
                "outdated-layer-refetched",
                f"{self._change(self.earlier)}, so {self.place.name} was fetched again.",
            )
        return self._despite_any_change(record) if expected else record

    def _digest_for(self, campaign: CampaignState) -> str | None:
        """The SHA-256 of the layer that the run used, or else of the layer fetched last."""
        return campaign.digests.get(self.place.name, self.earlier.sha256 if self.earlier else None)

    def _despite_any_change(self, record: LayerRecord) -> LayerRecord:
        """Keep the campaign's layer although the spec has changed, and tell the author so.

        Raises `InputError` if the covariate's name now stands for another source or index.
        """
        request = self.options.request()
        if any(record.request.get(key) != request.get(key) for key in _MEANING):
            raise InputError(
                f"the campaign has begun with {record.account} under this name. Change it back, "
                "and give the other layer a new name"
            )
        if change := self._change(record):
            advise(
                "campaign-layer-kept",
                f"{change} since {self.place.name} was fetched. The campaign has begun, so that "
                "layer is used as it is. To fetch another, add a covariate with a new name.",
            )
        return record

    def _change(self, record: LayerRecord) -> str | None:
        """How the spec differs from what the layer was fetched for, as the start of a sentence."""
        if record.request != self.options.request():
            return f'The request for "{self.name}" has changed'
        if record.outline != self.extent.outline:
            return "The boundary has changed"
        if record.stride > self.source.stride:
            return "The resolution has changed"
        return None

    def _copied(self, digest: str | None) -> tuple[bytes, LayerRecord] | None:
        """The content and record of a matching layer that is already on disk, if there is one.

        It may be another spec's, or this spec's from before it was replaced or renamed.
        """
        for other, record in self._neighbours():
            is_wanted = record.sha256 == digest if digest else self._is_like(record)
            if is_wanted and other.digest() == record.sha256:
                note(f"{self.place.name} is a copy of {other.name}.")
                if not digest:
                    record = record.model_copy(update={"outline": self.extent.outline})
                return other.path.read_bytes(), record
        return None

    def _is_like(self, record: LayerRecord) -> bool:
        is_from_there = record.url == self.source.url and record.stride == self.source.stride
        return is_from_there and record.serves(self.source, self.extent)

    def _neighbours(self) -> Iterator[tuple[Stored, LayerRecord]]:
        for path in sorted(self.place.path.parent.parent.glob("*.data/*.tif")):
            other = Stored(path)
            if record := other.record():
                yield other, record

    def _downloaded(self, is_a_repeat: bool) -> tuple[bytes, LayerRecord]:
        source = self.source
        if (
            is_a_repeat and self.earlier and "years" in self.earlier.read
        ):  # the default years change
            options = self.options.model_copy(update={"years": self.earlier.read["years"]})
            source = type(source)(options, self.extent)
        try:
            content, read = geotiff_of(source)
        finally:
            source.downloader.stop()
        record = LayerRecord(
            request=self.options.request(),
            url=source.url,
            fetched=date.today(),
            sha256=hashlib.sha256(content).hexdigest(),
            account=source.account(),
            credit=source.credit(),
            notice=source.notice,
            warnings=as_warnings(source.notices),
            notices=source.notices,
            read=read,
            stride=source.stride,
            outline=self.extent.outline,
            boxes=self.extent.boxes.tolist(),
        )
        return content, record
