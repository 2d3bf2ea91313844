"""Moving a run's files into place, all of them or none."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path


@contextmanager
def staging_folder(out: Path) -> Iterator[Path]:
    """On Windows, files from a TemporaryDirectory would stay readable by their owner alone."""
    (folder := out / f".staging-{uuid.uuid4().hex[:8]}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def kept_on_failure(staging: Path, out: Path) -> Iterator[None]:
    """If the files cannot be put into `out`, keep them in a folder there, and say so."""
    try:
        yield
    except OSError as error:
        folders = (out / f"new-{number}" for number in count(1))
        kept = next(folder for folder in folders if not folder.exists())
        shutil.copytree(staging, kept)
        raise OSError(
            f"A file in {out} cannot be replaced ({error}). Close any program that has it open. "
            f"The earlier results are whole, and so are the new ones, in {kept}: move them up, or "
            "delete that folder and run again."
        ) from None


def publish(staging: Path, out: Path) -> None:
    """Copy every file of `staging` to `out`. If one fails, put back those that were replaced."""
    names = sorted(file.relative_to(staging) for file in staging.rglob("*") if file.is_file())
    replaced: list[tuple[Path, Path]] = []
    with staging_folder(out) as scratch:
        try:
            for number, name in enumerate(names):
                target = out / name
                earlier, draft = Path(scratch, str(number)), Path(scratch, "new")
                target.parent.mkdir(exist_ok=True)
                if target.exists():
                    shutil.copy2(target, earlier)
                os.replace(shutil.copy2(staging / name, draft), target)
                replaced.append((target, earlier))
        except BaseException:
            for target, earlier in replaced:
                if earlier.exists():
                    os.replace(earlier, target)
                else:
                    target.unlink()
            raise
