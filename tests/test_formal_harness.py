"""The proof harness must fail whenever a proof shows less than it claims."""

import pytest
from amaranth import Assert, Cover, Module, Mux, Signal

from support.formal import ProofFailed, prove, signals

pytestmark = pytest.mark.formal


def counter_to_nine(claim, cover):
    counter = Module()
    enable, count = Signal(), Signal(4)
    with counter.If(enable):
        counter.d.sync += count.eq(Mux(count == 9, 0, count + 1))
    m = Module()
    found = signals(m, counter, "count").count
    m.d.comb += Assert(claim(found))
    if cover is not None:
        m.d.comb += Cover(found == cover)
    return m, [enable]


def test_a_true_claim_is_proved(tmp_path):
    m, inputs = counter_to_nine(lambda count: count <= 9, cover=9)
    prove(m, tmp_path, inputs=inputs, depth=2, cover_depth=12)


@pytest.mark.parametrize(
    ("claim", "cover", "message"),
    [
        (lambda count: count <= 1, 1, r"DONE \(FAIL"),
        (lambda count: count <= 8, 1, r"DONE \(UNKNOWN"),  # false, but only past the base case
        (lambda count: count <= 9, 10, "Unreached cover"),
        (lambda count: count <= 9, None, "no cover"),
    ],
    ids=["refuted", "not inductive", "cover unreached", "no cover"],
)
def test_anything_less_fails(tmp_path, claim, cover, message):
    m, inputs = counter_to_nine(claim, cover)
    with pytest.raises(ProofFailed, match=message):
        prove(m, tmp_path, inputs=inputs, depth=4, cover_depth=12)


def test_steering_does_not_weaken_the_proof(tmp_path):
    m, [enable] = counter_to_nine(lambda count: count == 0, cover=0)
    with pytest.raises(ProofFailed, match="prove failed"):
        prove(m, tmp_path, inputs=[enable], depth=4, cover_depth=2, steer=~enable)
