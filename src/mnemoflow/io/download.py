"""Files pinned by URL and checksum, taken from a mirror folder where there is one."""

import shutil
from pathlib import Path

from pydantic import Field

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import atomic, require_file, sha256
from mnemoflow.settings import Label, Settings

_FILE_NAME = r"^[^./\\{}][^/\\{}]*$"
_TIMEOUT_S = 30


class Download(Settings):
    """A file on the web."""

    url: str = Field(pattern=r"^https?://", description="Where to download the file.")
    sha256: Label = Field(
        pattern=r"^[0-9a-fA-F]{64}$", description="The SHA-256 checksum that it must have."
    )
    source: Label = Field(pattern=_FILE_NAME, description="Its folder inside `mirror`.")
    file: Label = Field(pattern=_FILE_NAME, description="Its name in that folder.")

    def in_mirror(self, mirror: Path | None) -> Path | None:
        """The file's copy in `mirror`, if there is one."""
        path = mirror / self.source / self.file if mirror else None
        return path if path and (path.exists() or path.is_symlink()) else None


def fetch(download: Download, mirror: Path | None, target: Path) -> None:
    """Put the verified file at `target`, from `mirror` if it is there, or else from the web."""
    mirrored = (mirror or Path("<mirror>")) / download.source / download.file
    with atomic(target) as partial:
        if download.in_mirror(mirror):
            origin = str(mirrored)
            shutil.copyfile(require_file(mirrored), partial)
        else:
            origin = download.url
            _download(download, partial, mirrored, mirror is not None)
        if (found := sha256(partial)) != download.sha256.lower():
            raise InputError(
                f"{origin}: has the SHA-256 checksum {found}, but the config pins "
                f"{download.sha256}. It is damaged or another version; get the pinned file."
            )
    notes.logger.info("Took %s from %s", download.file, origin)


def _download(download: Download, target: Path, mirrored: Path, has_mirror: bool) -> None:
    import pooch
    import requests

    try:
        pooch.HTTPDownloader(timeout=_TIMEOUT_S)(download.url, target, None)
    except requests.RequestException as error:
        status = error.response.status_code if error.response is not None else None
        cause = f"HTTP status {status}" if status else type(error).__name__
        setting = "" if has_mirror else ", and run again with `--config mirror=<mirror>`"
        raise InputError(
            f"{download.file} could not be downloaded ({cause}). Fetch {download.url} on "
            f"another machine, save it as {mirrored}{setting}."
        ) from None
