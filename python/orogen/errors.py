"""An exception for each kind of failure. All are an `Error`, and where Python has a like one, that too."""

import warnings


class Error(Exception):
    """Anything that Orogen could not do. The message names the file and the cause."""


class InvalidArgumentError(Error, ValueError):
    """A setting, an option, a camera or an output's name cannot be used."""


class NotFoundError(Error, FileNotFoundError):
    """A file or a URL does not exist."""


class IoError(Error, OSError):
    """The system or a server refused to read or write."""


class InvalidDataError(Error, ValueError):
    """A file is damaged, or is not what it was given as."""


class UnsupportedError(Error):
    """It needs a newer Orogen, or something that a server lacks."""


class UnreachableError(Error, ConnectionError):
    """A server did not answer."""


class ChangedError(Error):
    """The data set was replaced while it was open."""


class GpuError(Error):
    """Vulkan has failed."""


class NoDeviceError(GpuError):
    """There is no Vulkan device that will do."""


class OutOfGpuMemoryError(GpuError, MemoryError):
    """The GPU has too little memory."""


class DeviceLostError(GpuError):
    """The GPU's driver was reset. Make a new renderer."""


class OrogenWarning(UserWarning):
    """A result rests on a guess or an estimate, or is coarser than was asked for."""


def of_kind(kind: str, message: str) -> Error:
    """`kind` is the name of one of the library's `ErrorKind`s."""
    known: type[Error] = globals().get(f"{kind}Error", GpuError if kind in ("Vulkan", "Shader") else Error)
    return known(message)


def warn(message: str) -> None:
    warnings.warn(message, OrogenWarning, stacklevel=3)
