"""Client for Postern: call any operation by its id."""

from . import types
from ._async_client import AsyncClient
from ._client import Client
from ._errors import FieldError, FileChangedError, PosternError, ProblemError, TransportError

__all__ = [
    "AsyncClient",
    "Client",
    "FieldError",
    "FileChangedError",
    "PosternError",
    "ProblemError",
    "TransportError",
    "types",
]
