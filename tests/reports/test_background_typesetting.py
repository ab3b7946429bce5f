"""A design's PDFs are typeset on other threads, while its figures and files are made."""

import threading

from sampler.reports import renderer


def test_even_short_pdfs_are_typeset_in_the_background(project, monkeypatch):
    def name_of_the_thread(*arguments):
        return threading.current_thread().name.encode()

    monkeypatch.setattr(renderer.Renderer, "_pdf", name_of_the_thread)
    monkeypatch.setattr(renderer.Renderer, "picture", lambda *arguments: b"")
    out = project.run(design={"method": "random", "n": 3}, report={"formats": "pdf"}).write()
    for name in ("report.pdf", "field-sheets.pdf"):
        assert (out / name).read_bytes() != name_of_the_thread()
