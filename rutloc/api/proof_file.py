"""Write a proof file: a header, the search's segments as they arrive, and an end mark."""

import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self, get_args

import numpy as np

from rutloc.api.result import Result
from rutloc.checker.digest import digest
from rutloc.checker.reading import END, MAGIC, VERSION, InvalidProofError, read_header
from rutloc.errors import InputError
from rutloc.options import ModelName
from rutloc.problem.context import Context
from rutloc.solving.steps import Part
from rutloc.wording import listed_ids
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.instance import Instance
from rutloc_core.status import Status

_COPIED = 1 << 20
"""Bytes at a time."""


def check_provable(context: Context, method: str = "auto") -> None:
    if not MODELS[model := context.model].proofs:
        others = ", ".join(name for name in get_args(ModelName) if MODELS[name].proofs)
        raise InputError(f"the {model} model has no proofs; {others} have. Leave --proof out.")
    if method not in ("auto", "submodular"):
        raise InputError(
            f"--method {method} writes no proof; auto and submodular do. Leave one of the two out."
        )


class ProofFile:
    """The header is known only at the end, so segments wait in a nameless file beside the proof.

    Whatever is wrong with the place is said at once, before any search.
    """

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.realpath(path))
        self._failure: OSError | None = None
        try:
            if self.path.exists() and not _may_replace(self.path):
                raise InputError(f"{path} exists, and is not a proof. Give --proof another name.")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._spool = tempfile.TemporaryFile(dir=self.path.parent)  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"cannot write a proof to {path}: {error.strerror}. Give --proof another place."
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # it would try again to write what did not fit
            self._spool.close()

    def keep(self, segment: bytes) -> None:
        """A full disk costs the proof and not the solve: `finish` reports it."""
        try:
            if self._failure is None:
                self._spool.write(segment)
        except OSError as error:
            self._failure = error

    def reserve(self, job: str) -> None:
        """Mark the file as the place for this job's proof. See `is_reserved`."""
        with self._replacing({"claim": "pending", "job": job}):
            pass

    def finish(
        self,
        result: Result,
        instance: Instance,
        site_ids: Sequence[str],
        job: str | None = None,
        parts: Sequence[Part] | None = None,
        ranks: bool = False,
    ) -> None:
        """Write the proof of what the result says. A solve that failed has none.

        A sequence of solves names the `parts` that it rests on. Its other segments are left out.
        One that `ranks` plans rests on a single search, whose choices go in the header.
        """
        if result.status == Status.FAILED:
            return
        header: dict[str, object] = {
            "claim": result.status
            if result.status in (Status.OPTIMAL, Status.INFEASIBLE)
            else "bound",
            "open_sites": result.open_sites,
            "total_cost": result.total_cost,
            "lower_bound": result.lower_bound,
            "job": job,
            "digest": digest(instance, result.objective, result.target),
        }
        if parts is not None and not ranks:
            header["parts"] = len(parts)
        if result.total_cost is not None:
            header |= _allocation(instance, site_ids, result.open_sites)
        if parts and result.alternatives:
            header["alternatives"] = [
                vars(each) | _allocation(instance, site_ids, each.open_sites)
                for each in result.alternatives
            ]
            header |= parts[0].choices
        try:
            if self._failure:
                raise self._failure
            self._spool.seek(0)
            with self._replacing(header) as file:
                if parts is None:
                    shutil.copyfileobj(self._spool, file)
                    file.write(END)
                for part in parts or ():
                    file.write(b"" if ranks else json.dumps(part.choices).encode() + b"\n")
                    self._write_part(part, file)
        except OSError as error:
            raise OSError(
                f"the proof could not be written to {self.path}: {error.strerror}. The solve ended"
                f" as {result.status}, with a total cost of {result.total_cost} and these sites"
                f" open: {listed_ids(result.open_sites, None)}."
            ) from error

    def _write_part(self, part: Part, file: BinaryIO) -> None:
        self._spool.seek(part.span.start)
        for start in part.span[::_COPIED]:
            file.write(self._spool.read(min(_COPIED, part.span.stop - start)))
        file.write(END)

    @contextmanager
    def _replacing(self, header: Mapping[str, object]) -> Iterator[BinaryIO]:
        """The file changes all at once, or not at all."""
        draft = self.path.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                file.write(b"%s%d\n%s\n" % (MAGIC, VERSION, json.dumps(header).encode()))
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)


def _allocation(instance: Instance, ids: Sequence[str], plan: Sequence[str]) -> dict[str, object]:
    if not instance.capacitated:
        return {}
    from rutloc_core.models.capacitated.reports import allocation_record

    return {"allocation": allocation_record(instance, np.isin(ids, plan))}


def is_reserved(path: Path, job: str) -> bool:
    """Whether the file was written for this job.

    A job remembers where its proof should go, but a server must not choose what file a client
    writes. So the client follows it only to a file that already names the job.
    """
    with suppress(OSError, ValueError, InvalidProofError):
        if path.is_file():
            with path.open("rb") as file:
                return read_header(file).job == job
    return False


def is_proof(path: str) -> bool:
    """Whether the file begins as a proof does. A pipe is left unread."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


def _may_replace(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) in (MAGIC, b"")
