"""Client for Postern: call any operation by its id."""

from . import types
from ._async_client import AsyncClient
from ._client import Client
from ._errors import FieldError, PosternError, ProblemError, TransportError

__all__ = ["AsyncClient", "Client", "FieldError", "PosternError", "ProblemError", "TransportError", "types"]
