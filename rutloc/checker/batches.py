"""Check a batch of steps on several cores.

Open nodes do not bear on each other. So some are moved into a tree of their own, which another
process takes through their steps. Then its open nodes and its bound come back. How the steps are
shared out bears only on speed: each still needs its node to be open in the tree that takes it.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue

from rutloc.checker.districts import MainTree
from rutloc.checker.reading import InvalidProofError, Step, failing_closed
from rutloc.checker.tree import Tree

Numbered = tuple[int, Step]
_PIECES = 4
"""For each process, so that none waits long for the last."""


@dataclass
class Piece:
    tree: Tree
    steps: list[Numbered] = field(default_factory=list)
    booked: int = 0
    """How many steps it will have."""

    def checked(self) -> Tree | InvalidProofError:
        try:
            for each in self.steps:
                take(self.tree, *each)
        except InvalidProofError as error:
            return error
        return self.tree


def take(tree: Tree, number: int, step: Step) -> None:
    with failing_closed(f"step {number:,} ({step.rule} at node {step.node}) fails: "):
        tree.take(step)


class Pool:
    """Processes that check pieces. The work of one that dies or cannot start is done here."""

    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._all, self._idle = list[subprocess.Popen[bytes]](), SimpleQueue[int]()
        # One thread each, and the modules that this process has, and none of the current folder.
        own = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        with suppress(OSError):
            for number in range(count):
                self._all.append(
                    subprocess.Popen(
                        command, stdin=pipe, stdout=pipe, stderr=nowhere, env=os.environ | own
                    )
                )
                self._idle.put(number)

    def close(self) -> None:
        for process in self._all:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._all:
            with suppress(OSError), process:  # which closes its pipes, and waits for it
                pass

    def check(self, main: MainTree, batch: Sequence[Numbered], done: Callable[[int], None]) -> None:
        """`done` is told of steps as they are checked."""
        pieces = list(_pieces(main, batch, 1 + len(batch) // (_PIECES * self._count), done))
        answers = self._threads.map(self._asked, [piece for _, piece in pieces])
        for (home, piece), answer in zip(pieces, answers, strict=True):
            if isinstance(answer := answer or piece.checked(), InvalidProofError):
                raise answer
            main.take_back(home, answer)
            piece.tree.rest()
            done(len(piece.steps))

    def _asked(self, piece: Piece) -> Tree | InvalidProofError | None:
        if not self._all:
            return None
        process = self._all[number := self._idle.get()]
        assert process.stdin and process.stdout
        try:
            pickle.dump(piece, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            answer: Tree | InvalidProofError = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.PickleError):
            process.kill()
            return None
        finally:
            self._idle.put(number)
        return answer


def serve() -> None:
    """Answer pieces until the pipe closes. The model need not travel back."""
    with suppress(EOFError, BrokenPipeError):
        while piece := pickle.load(sys.stdin.buffer):
            answer = piece.checked()
            vars(answer).pop("model", None)
            pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
            sys.stdout.flush()


def _pieces(
    main: MainTree, batch: Sequence[Numbered], most: int, done: Callable[[int], None]
) -> Iterator[tuple[Tree, Piece]]:
    """Pieces of at most so many steps, each with its tree. Steps above them are taken here."""
    routes, filling = dict[int, Piece](), dict[Tree, Piece]()
    for (number, step), size in zip(batch, _sizes(batch), strict=True):
        if (piece := routes.pop(step.node, None)) is None:
            home = main.home_of(step.node)
            if size > most or step.node not in home.open or not home.portable:
                take(main, number, step)
                done(1)
                continue
            if home not in filling or filling[home].booked + size > most:
                filling[home] = Piece(home.emptied())
                yield home, filling[home]
            piece = filling[home]
            piece.booked += size
            piece.tree.hold(step.node, home.release(step.node))
        piece.steps.append((number, step))
        routes.update(dict.fromkeys(_left_open(step), piece))


def _sizes(batch: Sequence[Numbered]) -> list[int]:
    """For each step, how many of the batch are at its node or under it, from that step on."""
    sizes, below = [], dict[int, int]()
    for _, step in reversed(batch):
        below[step.node] = 1 + sum(below.pop(key, 0) for key in _left_open(step))
        sizes.append(below[step.node])
    return sizes[::-1]


def _left_open(step: Step) -> tuple[int, ...]:
    return step.children if step.rule.startswith("split") else () if step.closes else (step.node,)
