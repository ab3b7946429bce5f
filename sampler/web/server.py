"""Starts the field server, and says how to reach it."""

import io
import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path

import psutil
import segno
import uvicorn

from sampler.campaign.substitution import SubstituteQuery, SubstituteSearch
from sampler.errors import InputError, SamplerError
from sampler.messages import muted, step
from sampler.web.api import create_app
from sampler.web.guard import Guard, is_loopback

_VIRTUAL_INTERFACE = re.compile(r"(?i)veth|docker|wsl|virtual|vmnet|vmware|^br-|^virbr|^u?tun")
_LINK_LOCAL_PREFIXES = ("169.254.", "fe80")
_HOSTS_THAT_MEAN_EVERYWHERE = ("0.0.0.0", "::", "")
_TOKEN_BYTES = 16


class Server:
    """The field server. Making one opens its port, so `urls` are known before it is `run`.

    On any host but a loopback one it asks for a token, which the `urls` hold.
    """

    def __init__(
        self, search: SubstituteSearch, host: str, port: int, cert: Path | None, key: Path | None
    ) -> None:
        if key and not cert:
            raise InputError("--key goes with --cert; give both")
        self._token = None if is_loopback(host) else secrets.token_urlsafe(_TOKEN_BYTES)
        self._is_secure = cert is not None
        search.progress()  # a fault in the log is better met now than in the field
        app = create_app(search, self._token)
        _warm_up(search)
        self._config = _loaded_config(app, cert, key)
        self._socket = _listen(host, port)
        scheme = "https" if self._is_secure else "http"
        open_port = self._socket.getsockname()[1]
        query = f"?token={self._token}" if self._token else ""
        self.urls = [f"{scheme}://{address}:{open_port}/{query}" for address in _addresses(host)]

    def greeting(self) -> list[str]:
        """The lines to print at the start: the addresses, and a QR code if there is a token."""
        first_url, *other_urls = self.urls
        lines = [f"The field page is at {first_url}"]
        lines += [f"or at {url}" for url in other_urls]
        if self._token:
            lines.append(_qr_code(first_url))
            lines.append(
                "Scan this with a phone on the same network. Anyone who has it can write to the "
                "log."
            )
        if self._token and not self._is_secure:
            lines.append(
                "Without --cert, phones will not give their GPS position; tap or type it instead."
            )
        return [*lines, "Press Ctrl-C to stop."]

    def run(self) -> None:
        """Serve until Ctrl-C, and then close the port."""
        with suppress(KeyboardInterrupt), self._socket:
            uvicorn.Server(self._config).run([self._socket])


def _warm_up(search: SubstituteSearch) -> None:
    """Run one throwaway search, so that the first surveyor does not wait for compilation."""
    step("Preparing")
    with muted(), suppress(SamplerError):
        last_site = search.run.sites.ids[-1]
        search.substitutes(SubstituteQuery(last_site, search.spec.substitute, top=1))


def _loaded_config(app: Guard, cert: Path | None, key: Path | None) -> uvicorn.Config:
    """uvicorn's settings, loaded now so that a bad certificate is reported as the user's fault."""
    config = uvicorn.Config(
        app,
        ssl_certfile=cert,
        ssl_keyfile=key,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        limit_concurrency=200,
        timeout_graceful_shutdown=3,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(
            f"--cert {cert}: cannot be used ({error.strerror}); give a PEM certificate and "
            "its --key"
        ) from None
    return config


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=_address_family(host))
    except (OSError, TypeError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port} ({error}); try another --port or --host"
        ) from None


def _qr_code(url: str) -> str:
    drawing = io.StringIO()
    segno.make(url).terminal(drawing, compact=True)
    return drawing.getvalue()


def _addresses(host: str) -> list[str]:
    """The host as a URL writes it; for a server that listens everywhere, this computer's own."""
    if host not in _HOSTS_THAT_MEAN_EVERYWHERE:
        return [_as_in_a_url(host)]
    addresses = _addresses_of_this_computer(_address_family(host))
    if not addresses:
        return ["localhost"]
    return [_as_in_a_url(address) for address in addresses]


def _addresses_of_this_computer(family: socket.AddressFamily) -> list[str]:
    """This computer's addresses: real networks first, then virtual ones and loopback."""
    interfaces = [name for name, state in psutil.net_if_stats().items() if state.isup]
    interfaces.sort(key=_is_virtual)
    entries_by_interface = psutil.net_if_addrs()
    addresses = [
        entry.address
        for name in interfaces
        for entry in entries_by_interface.get(name, [])
        if entry.family == family and not entry.address.startswith(_LINK_LOCAL_PREFIXES)
    ]
    return sorted(addresses, key=is_loopback)


def _is_virtual(interface: str) -> bool:
    return _VIRTUAL_INTERFACE.search(interface) is not None


def _address_family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _as_in_a_url(address: str) -> str:
    """An IPv6 address goes in brackets."""
    return f"[{address}]" if ":" in address else address
