"""Whatever bytes it is given, the checker answers: no crash, no hang, no runaway memory."""

import json
import struct
import tracemalloc
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.instances import city
from tests.proofs import apart, block, checked, framed, packed, prove, step

INSTANCE = city(2, 16, 2e4)
edits = st.lists(st.tuples(st.integers(0), st.integers(0, 2), st.binary(max_size=3)), max_size=3)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "3", "bound"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("demand"), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def proof():
    return prove(INSTANCE, seeded=False)[1]


@pytest.fixture(scope="module")
def header(proof):
    return apart(proof, INSTANCE)[0]


def edited(data, changes):
    data = bytearray(data)
    for at, removed, added in changes:
        at %= len(data) + 1
        data[at : at + removed] = added
    return bytes(data)


def answer(data, header):
    """An edit may leave a proof valid, but never valid for a higher bound than the optimum."""
    found = checked(data, INSTANCE)
    assert found.valid or found.message
    assert found.lower_bound is None or found.lower_bound <= header["total_cost"] * (1 + 1e-12)
    return found


def peak_and_message(data):
    tracemalloc.start()
    try:
        message = checked(data, INSTANCE).message
        return tracemalloc.get_traced_memory()[1], message
    finally:
        tracemalloc.stop()


def test_a_file_cut_off_or_run_on(proof):
    assert checked(proof, INSTANCE).valid
    for length in [*range(0, len(proof), 13), *range(len(proof) - 14, len(proof))]:
        assert not checked(proof[:length], INSTANCE).valid
    assert "cut off" in checked(proof[:-12], INSTANCE).message
    assert "after its end" in checked(proof + b"\0", INSTANCE).message


def test_other_files_and_versions(proof):
    assert "not a rutloc proof" in checked(b"zone,demand\n", INSTANCE).message
    assert "only formats 1 to 3" in checked(proof.replace(b"proof 3", b"proof 4"), INSTANCE).message
    for line in [b"[" * 100_000, b"9" * 100_000, b'{"claim": "bound", "total_cost": 1e999}']:
        assert "header" in checked(b"rutloc proof 1\n" + line + b"\n", INSTANCE).message


@given(changes=edits)
def test_edited_bytes(proof, header, changes):
    answer(edited(proof, changes), header)


@settings(max_examples=2 * settings.default.max_examples)
@given(changes=st.tuples(edits, edits, edits), overwrite=st.booleans())
def test_edits_inside_a_block(proof, header, changes, overwrite):
    """They are made before compression, so that no checksum stops them short of the rules."""
    data, parts = block(apart(proof, INSTANCE)[1][:100])[12:], []
    for own in changes:
        unpacker = zlib.decompressobj()
        own = [(at, len(new) if overwrite else removed, new) for at, removed, new in own]
        parts.append(edited(unpacker.decompress(data), own))
        data = unpacker.unused_data
    answer(framed(header, packed(*parts)), header)


@given(data=st.data(), value=values)
def test_any_value_in_the_header(proof, header, data, value):
    key = data.draw(st.sampled_from([*header, "unknown"]))
    first, _, rest = proof.split(b"\n", 2)
    answer(b"\n".join([first, json.dumps(header | {key: value}).encode(), rest]), header)


def test_a_decompression_bomb_and_a_false_length(header):
    for blocks in [packed(b"", b"", bytes(50 << 20)), struct.pack("<III", *[2**32 - 1] * 3)]:
        peak, message = peak_and_message(framed(header, blocks))
        assert peak < 8 << 20 and "large" in message


def test_endless_open_nodes(header, monkeypatch):
    monkeypatch.setattr("rutloc.checker.tree.OPEN_BYTES", 1 << 19)
    splits = [step("split_count", k, threshold=0, children=(k + 1, -k - 1)) for k in range(4000)]
    peak, message = peak_and_message(framed(header, block(splits)))
    assert peak < 3 << 20 and "room" in message


def test_memory_does_not_grow_with_the_length_of_a_proof(header):
    idle = block([step("inherited")] * 50)
    short, long = (peak_and_message(framed(header, idle * count))[0] for count in (2, 60))
    assert long < short + 20_000
