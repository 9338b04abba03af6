"""The local backend: columns over CSR arrays, with a NumPy engine and a compiled one."""

from ._backend import LocalBackend

__all__ = ["LocalBackend"]
