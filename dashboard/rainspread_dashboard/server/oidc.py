"""Logging in through an OpenID Connect provider. Panel runs the exchange; the workspace says who may come in."""

import json
import os
from typing import Any, ClassVar
from urllib.parse import urlsplit
from urllib.request import urlopen

import panel as pn
from panel.auth import AUTH_COOKIES, GenericLoginHandler
from panel.util import decode_token
from tornado.httpclient import AsyncHTTPClient, HTTPClientError
from tornado.web import HTTPError

from rainspread.model.errors import InputError
from rainspread_dashboard.server.login import LoginHandler
from rainspread_dashboard.server.site import Site, is_loopback

_SECRET = "RAINSPREAD_OIDC_SECRET"
_SECONDS_TO_ANSWER = 10


def configure_panel(site: Site) -> None:
    if not (secret := os.environ.get(_SECRET)):
        raise InputError(_SECRET, "it is not set", "Set it to the client's secret from the identity provider")
    url = _protected(f"{site.oidc_issuer.rstrip('/')}/.well-known/openid-configuration")
    try:
        with urlopen(url, timeout=_SECONDS_TO_ANSWER) as answer:
            provider = json.load(answer)
        addresses = {
            "AUTHORIZE_URL": provider["authorization_endpoint"],
            "TOKEN_URL": provider["token_endpoint"],
        }
        user_info = provider.get("userinfo_endpoint")
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"no OpenID Connect provider describes itself there ({error})"
        raise InputError(url, cause, "Check --oidc-issuer") from None
    OidcLogin.user_info_url = user_info
    pn.config.oauth_key, pn.config.oauth_secret = site.oidc_client, secret
    pn.config.oauth_extra_params = {name: _protected(address) for name, address in addresses.items()} | {
        "USER_KEY": "iss",  # every ID token has it; who the user is, is settled below
        "scope": ["openid", "email", "profile"],
    }


def _protected(url: str) -> str:
    """The provider's word is trusted because of the connection that it comes over."""
    parts = urlsplit(url)
    if parts.scheme != "https" and not (parts.scheme == "http" and is_loopback(parts.hostname or "")):
        raise InputError(url, "an identity provider must be reached by https", "Check --oidc-issuer")
    return url


class OidcLogin(LoginHandler, GenericLoginHandler):
    user_info_url: ClassVar[str | None] = None
    _identity_token = ""
    _access_token = ""
    _is_admitted = False

    @property
    def _redirect_uri(self) -> str:
        root = self.login.site.public_url or f"{self.request.protocol}://{self.request.host}"
        return f"{root.rstrip('/')}/login"

    get = GenericLoginHandler.get

    async def get_authenticated_user(self, *arguments: Any, **named: Any) -> str | None:
        if await super().get_authenticated_user(*arguments, **named) is None:
            return None
        site, claims = self.login.site, decode_token(self._identity_token)
        audience = claims.get("aud")
        is_ours = site.oidc_client in (audience if isinstance(audience, list) else [audience])
        if not is_ours or str(claims.get("iss")).rstrip("/") != site.oidc_issuer.rstrip("/"):
            raise HTTPError(403, "The identity provider's answer was not meant for this server.")
        if site.oidc_claim not in claims:
            claims = await self._user_info(claims.get("sub"))
        if not (name := claims.get(site.oidc_claim)):
            raise HTTPError(403, "The identity provider did not give your %s.", site.oidc_claim)
        if site.oidc_claim == "email" and claims.get("email_verified") in (False, "false"):
            raise HTTPError(403, "The identity provider has not verified your address.")
        if not self.login.accounts.find(str(name)):
            raise HTTPError(403, "%s is not a user of this server. Ask its owner to add you.", name)
        self.admit(str(name))
        self._is_admitted = True
        return str(name)

    async def _user_info(self, subject: object) -> dict[str, Any]:
        """A provider may give claims only here (OpenID Connect Core 5.4). They count for the ID token's subject alone."""
        if not self.user_info_url:
            return {}
        try:
            answer = await AsyncHTTPClient().fetch(
                _protected(self.user_info_url),
                headers={"Authorization": f"Bearer {self._access_token}"},
                follow_redirects=False,
                request_timeout=_SECONDS_TO_ANSWER,
            )
            is_signed = answer.headers.get("Content-Type", "").startswith("application/jwt")
            claims = dict(decode_token(answer.body.decode()) if is_signed else json.loads(answer.body))
        except (HTTPClientError, InputError, OSError, ValueError, TypeError, IndexError):
            raise HTTPError(403, "The identity provider did not say who you are.") from None
        if not subject or claims.get("sub") != subject:
            raise HTTPError(403, "The identity provider's answer was about someone else.")
        return claims

    def set_secure_cookie(self, name: str, value: str | bytes, *more: Any, **options: Any) -> None:
        """Panel would hand the provider's tokens to the browser, which has no use for them."""
        text = value.decode() if isinstance(value, bytes) else value
        if name == "id_token":
            self._identity_token = text
        elif name == "access_token":
            self._access_token = text
        elif name not in AUTH_COOKIES:
            self.set_signed_cookie(name, value, *more, **options)

    def redirect(self, url: str, permanent: bool = False, status: int | None = None) -> None:
        super().redirect(self.link_home(url) if self._is_admitted else url, permanent, status)
