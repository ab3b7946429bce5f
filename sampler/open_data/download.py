"""Web requests with time limits: each gives the whole reply, or fails within about a minute."""

import http.client
import json
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache, partial
from typing import Any, NamedTuple

from sampler._version import __version__
from sampler.errors import InputError

# In seconds.
_PAUSES = (0.5, 2, 5)  # before the second, third and fourth attempts
_LONGEST_PAUSE = 20  # whatever the server asks for
_STALL = 15
_NO_ATTEMPT_AFTER = 30
_GLANCE = 0.1  # between checks of whether the download has been stopped

_SLOWEST = 10_000  # bytes a second, below which a reply counts as stalled
_PIECE_BYTES = 1 << 16
_MOST_BYTES = 400_000_000  # a mirror that ignores ranges sends whole tiles
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_ADVICE = "check the connection, any proxy and any `url`, and try again"


class DownloadError(InputError):
    """A server could not be reached, or did not send what was asked for."""

    @classmethod
    def at(cls, url: str, problem: str, advice: str = _ADVICE) -> "DownloadError":
        """The error for a URL. `problem` continues a sentence whose subject is that URL."""
        return cls(f"{url.partition('?')[0]} {problem}; {advice}")


class NotFoundError(DownloadError):
    """The server says that it has no such file."""


class StoppedError(Exception):
    """The download was given up, because another part of it failed or the user interrupted it."""


class _Setback(Exception):
    """A failure that is worth retrying. `pause` is the wait in seconds that the server asks for."""

    def __init__(self, problem: str, pause: float = 0) -> None:
        super().__init__(problem)
        self.pause = pause


class Reply(NamedTuple):
    """A server's reply. `content_range` is that header, if the content is only part of a file."""

    content: bytes
    content_range: str | None


class Downloader:
    """Makes requests with bounded retries, from any thread, until it is stopped."""

    def __init__(self) -> None:
        self._stopped = threading.Event()

    def stop(self) -> None:
        """Make every request, present or future, raise `StoppedError` at once."""
        self._stopped.set()

    def part(self, url: str, start: int, stop: int) -> Reply:
        """The bytes of a file from `start` up to `stop`; or all, if the server ignores ranges."""
        return self._reply(url, {"Range": f"bytes={start}-{stop - 1}"}, None)

    def document(self, url: str, body: dict[str, Any] | None) -> Any:
        """The JSON reply to a POST of `body`, or to a GET if there is no body."""
        data = None if body is None else json.dumps(body).encode()
        reply = self._reply(url, {"Content-Type": "application/json"}, data)
        try:
            return json.loads(reply.content)
        except (ValueError, RecursionError):
            problem = "sends something other than JSON, such as a proxy's error page"
            raise DownloadError.at(url, problem) from None

    def _reply(self, url: str, headers: dict[str, str], data: bytes | None) -> Reply:
        if not url.startswith(("http://", "https://")):
            raise DownloadError.at(url, "is not a web address", "check the `url` and its catalogue")
        headers = headers | {"User-Agent": f"sampler/{__version__}"}
        started = time.monotonic()
        pauses = list(_PAUSES)
        while True:
            try:
                return self._until_stopped(partial(_attempt, url, headers, data))
            except _Setback as setback:
                if not pauses or time.monotonic() - started > _NO_ATTEMPT_AFTER:
                    raise DownloadError.at(url, str(setback)) from None
                self._stopped.wait(max(pauses.pop(0), min(setback.pause, _LONGEST_PAUSE)))

    def _until_stopped(self, attempt: Callable[[], Reply]) -> Reply:
        """Run an attempt on a daemon thread, so that a stall cannot delay an interrupt."""
        outcome: Future[Reply] = Future()

        def run() -> None:
            try:
                outcome.set_result(attempt())
            except Exception as error:
                outcome.set_exception(error)

        if not self._stopped.is_set():
            threading.Thread(target=run, daemon=True).start()
        while not self._stopped.is_set():
            if wait([outcome], _GLANCE).done:
                return outcome.result()
        raise StoppedError


def _attempt(url: str, headers: dict[str, str], data: bytes | None) -> Reply:
    try:
        request = urllib.request.Request(url, data, headers)
        context = _certificates() if url.startswith("https") else None
        opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=context))
        with opener.open(request, timeout=_STALL) as reply:
            is_a_part = reply.status == http.client.PARTIAL_CONTENT
            content_range = reply.headers.get("Content-Range", "") if is_a_part else None
            return Reply(_whole_content(url, reply), content_range)
    except urllib.error.HTTPError as error:
        error.close()
        raise _refusal(url, error) from None
    except (urllib.error.URLError, TimeoutError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            raise _Setback("does not answer in time") from None
        raise _Setback(
            f"cannot be reached ({getattr(reason, 'strerror', None) or reason})"
        ) from None
    except (ValueError, http.client.InvalidURL):
        raise DownloadError.at(url, "is not a valid address") from None
    except (OSError, http.client.HTTPException):
        raise _Setback("breaks off its reply") from None


def _whole_content(url: str, reply: Any) -> bytes:
    content = bytearray()
    started = time.monotonic()
    while piece := reply.read1(_PIECE_BYTES):
        content += piece
        if len(content) > _MOST_BYTES:
            raise DownloadError.at(url, "sends far more than was asked for")
        if time.monotonic() - started > _STALL + len(content) / _SLOWEST:
            raise _Setback("sends its reply too slowly")
    if reply.length:  # the bytes that were promised, and have not come
        raise _Setback("breaks off its reply")
    return bytes(content)


def _refusal(url: str, error: urllib.error.HTTPError) -> Exception:
    problem = f"answers {error.code} ({http.client.responses.get(error.code, 'an error')})"
    if error.code == http.client.NOT_FOUND:
        return NotFoundError.at(url, problem, "check any `url`")
    if error.code not in _WORTH_RETRYING:
        return DownloadError.at(url, problem)
    asked_pause = error.headers.get("Retry-After", "")
    return _Setback(problem, int(asked_pause) if asked_pause.isdecimal() else 0)


@cache
def _certificates() -> ssl.SSLContext:
    """An SSL context with the system's certificates and those of certifi.

    The system's may cover a company's proxy, and macOS needs certifi's.
    """
    import certifi

    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context
