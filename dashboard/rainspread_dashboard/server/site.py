"""Where a server listens, how it is reached, and who may come in."""

import ipaddress
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from rainspread.model.errors import InputError


@dataclass(frozen=True)
class Site:
    address: str = "127.0.0.1"
    port: int = 5006
    public_url: str = ""
    """The address that people type, where a proxy stands in front."""
    login: bool | None = None
    """None asks for one unless only this machine can connect."""
    oidc_issuer: str = ""
    oidc_client: str = ""
    oidc_claim: str = "email"

    def __post_init__(self) -> None:
        if self.public_url and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w~-]+)*/?", self.public_url):
            remedy = "Write it like https://lab.example.org/rain/"
            raise InputError("--public-url", f"'{self.public_url}' is not a plain web address", remedy)
        if bool(self.oidc_issuer) != bool(self.oidc_client) or (self.oidc_issuer and self.login is False):
            remedy = "Give both --oidc-issuer and --oidc-client, without --no-login"
            raise InputError("--oidc-issuer", "the flags for the identity provider do not agree", remedy)

    @property
    def needs_login(self) -> bool:
        if self.login is not None:
            return self.login
        return self.is_for_others or bool(self.oidc_issuer)

    @property
    def is_for_others(self) -> bool:
        return bool(self.public_url) or not is_loopback(self.address)

    @property
    def prefix(self) -> str:
        return urlsplit(self.public_url).path.rstrip("/")

    @property
    def public_host(self) -> str:
        return urlsplit(self.public_url).netloc.lower()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
