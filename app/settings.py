"""Every setting of the service. Each is read from the environment as SKETCH_ and its name in capitals."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from . import logs
from .errors import StartError

_MIB, _GIB = 2**20, 2**30
_TOKEN = re.compile(r"[!-~]+")
_LINK = re.compile(r"(tcp|udp|sctp)://.+")
_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+])(:[1-9][0-9]{0,4})?")
_DEFAULT_PORT = re.compile(r"^(http://.+):80$|^(https://.+):443$")
_PATH = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*")

_Size: TypeAlias = Annotated[ByteSize, Field(gt=0)]
_Seconds: TypeAlias = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Level: TypeAlias = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


def variable(setting: str) -> str:
    return f"SKETCH_{setting.upper()}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SKETCH_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    root_path: str = ""
    data_dir: Path = Path("stablesketch-data")
    in_memory: bool = False
    log_level: _Level = "info"
    shutdown_seconds: _Seconds = 25

    token: SecretStr | None = None
    token_file: Path | None = None
    read_token: SecretStr | None = None
    read_token_file: Path | None = None
    allow_anonymous: bool = False
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()

    idempotency_seconds: _Seconds = 24 * 3600
    max_idempotency_keys: PositiveInt = 1_000_000
    max_producers: PositiveInt = 1_000_000

    max_body_bytes: _Size = ByteSize(64 * _MIB)
    max_rows: PositiveInt = 5_000_000
    max_point_keys: PositiveInt = 100_000
    max_key_bytes: Annotated[int, Field(ge=1, le=1024)] = 1024
    max_json_depth: Annotated[int, Field(ge=3, le=255)] = 32
    max_sketch_bytes: _Size = ByteSize(256 * _MIB)
    max_sketches: PositiveInt = 10_000
    max_memory_bytes: _Size = ByteSize(4 * _GIB)
    max_work: Annotated[int, Field(ge=1, le=10**18)] = 10**9
    max_requests: PositiveInt = 256
    max_request_memory_bytes: _Size = ByteSize(2 * _GIB)
    stall_seconds: _Seconds = 30
    upload_seconds: _Seconds = 300

    @classmethod
    def load(cls, **given: Any) -> Self:
        """Read the environment. Each argument that is not None overrides it. Raises `StartError`."""
        given = {name: value for name, value in given.items() if value is not None}
        # Kubernetes sets NAME_PORT for every Service. None of its other variables matches a setting.
        if linked := _LINK.fullmatch(os.environ.get(variable("port"), "")):
            given.setdefault("port", cls.model_fields["port"].default)
        try:
            settings = cls(**given)
        except ValidationError as error:  # Its own message would show the values, tokens among them.
            fault = error.errors()[0]
            raise StartError(f"{variable(str(fault['loc'][0]))} is wrong: {fault['msg'].lower()}") from None
        if linked:
            logs.configure(settings.log_level)
            logs.warning("SKETCH_PORT is ignored, as it holds the address of a Kubernetes Service or a link")
        return settings

    @property
    def has_token(self) -> bool:
        return self.token is not None or self.read_token is not None

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, given: str) -> str:
        if not _PATH.fullmatch(path := given.removesuffix("/")):
            raise StartError(
                "SKETCH_ROOT_PATH must be a path of letters, digits and ._~-, as in /tools/sketch"
            )
        return path

    @field_validator("allowed_origins", mode="before")
    @classmethod
    def _check_origins(cls, given: str | tuple[str, ...]) -> list[str]:
        """Normalise them to the form that a browser sends in `Origin`."""
        entries = given.replace(",", " ").split() if isinstance(given, str) else given
        origins = [_DEFAULT_PORT.sub(r"\1\2", entry.lower().removesuffix("/")) for entry in entries]
        for place, origin in enumerate(origins, 1):
            if not _ORIGIN.fullmatch(origin):
                raise StartError(
                    f"entry {place} of SKETCH_ALLOWED_ORIGINS must be a scheme, a host and perhaps a port, "
                    "with no path or wildcard, as in https://app.example,http://localhost:3000"
                )
        return origins

    @model_validator(mode="after")
    def _load_tokens(self) -> Self:
        self.token = _token("token", self.token, self.token_file)
        self.read_token = _token("read_token", self.read_token, self.read_token_file)
        if self.has_token and self.allow_anonymous:
            raise StartError("SKETCH_ALLOW_ANONYMOUS would make the token useless; set one or the other")
        if self.has_token and self.token == self.read_token:
            raise StartError("SKETCH_READ_TOKEN equals SKETCH_TOKEN, so readers could write; choose another")
        return self


def _token(setting: str, given: SecretStr | None, file: Path | None) -> SecretStr | None:
    source = variable(setting)
    if file is not None:
        if given is not None:
            raise StartError(f"{source} and {source}_FILE are both set; keep one")
        source += "_FILE"
        try:
            given = SecretStr(file.read_text("utf-8-sig", "replace").strip())
        except OSError as error:  # The path is not shown, as it may be the token in the wrong variable.
            raise StartError(f"the file in {source} cannot be read: {error.strerror}") from None
    if given is not None and not _TOKEN.fullmatch(given.get_secret_value()):
        raise StartError(f"{source} must give one word of printable ASCII, as from `openssl rand -hex 32`")
    return given
