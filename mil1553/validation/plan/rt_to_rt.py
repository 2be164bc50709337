"""5.2.1.7: RT-to-RT transfers that go wrong, with the terminal as the receiver."""

from collections.abc import Iterator
from dataclasses import replace

from mil1553.protocol.timing import RT_RT_AWAITED_RESPONSE_NS, RT_RT_LATEST_RESPONSE_NS, RT_RT_WORDS_NS
from mil1553.protocol.words import BROADCAST
from mil1553.util.times import MICROSECOND, duration_text
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import CS, ME, NR
from mil1553.validation.plan.error_injection import DATA_SYNC, sync_errors
from mil1553.validation.stimuli import Stimulus, counterpart, readdressed

_STEP_NS = 500
_RESPONSES_NS = range(4 * MICROSECOND, 30 * MICROSECOND + 1, _STEP_NS)
_QUICK_RESPONSES_NS = (
    _RESPONSES_NS[0],
    *range(RT_RT_AWAITED_RESPONSE_NS, RT_RT_LATEST_RESPONSE_NS + 1, 3 * _STEP_NS),
    RT_RT_LATEST_RESPONSE_NS + _STEP_NS,
    _RESPONSES_NS[-1],
)


def time_out(bench: Bench) -> None:
    """5.2.1.7.1."""
    answered_ns = []
    for response_ns in _QUICK_RESPONSES_NS if bench.is_quick else _RESPONSES_NS:
        responses = [CS] if response_ns <= RT_RT_LATEST_RESPONSE_NS else []
        if response_ns > RT_RT_AWAITED_RESPONSE_NS:
            responses.append(NR)
        time_ns = response_ns + RT_RT_WORDS_NS
        message = bench.make.rt_to_rt_receive(bench.word_count, response_ns=response_ns)
        remark = f"the first data word {duration_text(time_ns)} after the receive command"
        with bench.sequence(f"T = {duration_text(time_ns)}"):
            answer = bench.step(replace(message, remark=remark), *responses)
            bench.ask_status(ME if answer.is_silent else CS)
            if not answer.is_silent:
                answered_ns.append(time_ns)
    if answered_ns:
        bench.note(f"the latest data that it took came at T = {duration_text(max(answered_ns))}")


def format_errors(bench: Bench) -> None:
    """5.2.1.7.2."""
    good = bench.make.rt_to_rt_receive(bench.word_count)
    for faulty in _with_format_errors(bench, good):
        with bench.sequence(faulty.remark):
            bench.step(good, CS)
            bench.step(faulty, NR)
            bench.ask_status(ME)


def _with_format_errors(bench: Bench, good: Stimulus) -> Iterator[Stimulus]:
    commands, answer = good.bursts
    for error in sync_errors("111100", DATA_SYNC):
        # With the data sync, the transmit command would complete a receive message of one word.
        if good.data_count > 1 or error.fault.pattern != DATA_SYNC:
            receive = replace(answer, words=[counterpart(commands.words[1], bench.make.other_rt), *good.data])
            remark = f"{error.name} on the transmit command, and then a receive message to that address"
            yield replace(good, bursts=(commands, receive)).with_fault(error.fault, 1, remark)
        yield good.with_fault(error.fault, 0, f"{error.name} on the sender's status word", burst_index=1)
    only_data = replace(answer, words=bench.make.words(good.data_count + 1), command_syncs=0)
    yield replace(
        good, bursts=(commands, only_data), remark="a data word in place of the sender's status word"
    )


def senders_address(bench: Bench) -> None:
    """5.2.1.7.3."""
    good = bench.make.rt_to_rt_receive(bench.word_count)
    commands, answer = good.bursts
    third_rt = (bench.make.other_rt + 1) % BROADCAST
    wrong = replace(answer, words=[readdressed(answer.words[0], third_rt), *good.data])
    faulty = replace(good, bursts=(commands, wrong), remark=f"address {third_rt} in the sender's status word")
    with bench.sequence():
        bench.step(good, CS)
        is_silent = bench.step(faulty, CS, NR).is_silent
        bench.ask_status(ME if is_silent else CS)
        bench.note(f"it {'checks' if is_silent else 'does not check'} the sender's address")
