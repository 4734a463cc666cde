"""The arithmetic of the store's memory, against figures worked out by hand."""

import pytest

from ledchain.gateware.errors import InputError
from ledchain.gateware.store.packing import Packing, check_fits
from support.controller import chain_of


@pytest.mark.parametrize(
    ("lanes", "columns", "bits"), [(1, 16, 16), (3, 4, 12), (4, 4, 16), (5, 2, 10), (9, 1, 9)]
)
def test_a_word_holds_a_power_of_two_of_columns(lanes, columns, bits):
    packing = Packing(chain_of(lanes=lanes))
    assert (packing.columns_per_word, packing.word_bits) == (columns, bits)


def test_a_grouped_frame_pads_each_plane_and_another_only_its_end():
    chain = chain_of(chips=3, depth=3)
    plain, grouped = Packing(chain), Packing(chain, groups=True)
    assert (plain.buffer_words, plain.stored_bits, grouped.buffer_words) == (5, 80, 6)


@pytest.mark.parametrize(
    ("words", "memory_words", "buffers", "stride", "ram_words", "spare_words"),
    [
        (5, 24, 3, 8, 24, 8),
        (5, 23, 3, 5, 15, 5),
        (5, 15, 3, 5, 15, 5),
        (4, 12, 3, 4, 12, 4),
        (4, 11, 2, 4, 8, 0),
        (101, 300, 2, 104, 256, 48),  # pages of four words
    ],
)
def test_where_frames_lie(words, memory_words, buffers, stride, ram_words, spare_words):
    packing = Packing(chain_of("sct2024", words, depth=1), memory_words)
    assert (packing.buffers, packing.stride) == (buffers, stride)
    assert (packing.ram_words, packing.spare_words) == (ram_words, spare_words)


def test_the_largest_frame_with_three_buffers():
    assert Packing(chain_of("sct2024", 85, lanes=16, depth=16)).buffers == 3  # 3 x 21,760 words
    assert Packing(chain_of("sct2024", 86, lanes=16, depth=16)).buffers == 2


@pytest.mark.parametrize(("memory_words", "limit"), [(65_536, 32_768), (2560, 1024), (15, 5)])
def test_the_largest_frame_and_the_first_too_large(memory_words, limit):
    depth, lanes = (16, 16) if limit > 1024 else (1, 1)
    chips = limit // (depth * lanes)
    check_fits(chain_of("sct2024", chips, lanes=lanes, depth=depth), memory_words)
    message = rf"too large.* {limit + depth * lanes} memory words.* {limit} in .* {memory_words}"
    with pytest.raises(InputError, match=message):
        check_fits(chain_of("sct2024", chips + 1, lanes=lanes, depth=depth), memory_words)


def test_half_empty_words_count_in_full():
    check_fits(chain_of("sct2024", 128, lanes=9, depth=16))
    with pytest.raises(InputError, match="33024 memory words"):
        check_fits(chain_of("sct2024", 129, lanes=9, depth=16))
