"""Ctrl-C, the signals of batch queues, and forks."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import glauber_tdgl as gt
import pytest

NOISY = {"temperature": 4, "shape": (64, 64), "noise": 1, "dt": 0.1, "seed": 1}


@pytest.fixture
def ctrl_c():
    """A job in the background of a script starts with SIGINT ignored, and Python then leaves it so."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def wait_for(file):
    deadline = time.monotonic() + 60
    while not Path(file).exists():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def in_background(work):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def script(text):
    prelude = "import os, signal, threading, time, glauber_tdgl as gt\n"
    return subprocess.Popen([sys.executable, "-c", prelude + text], stdout=subprocess.PIPE, text=True)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("side", [16, 256])
def test_ctrl_c_interrupts(side):
    endless = {"temperature": 4, "shape": (side, side), "noise": 1, "scheme": "lm", "dt": 0.1}
    for work in [lambda: gt.evolve(**endless, times=1e6), lambda: gt.Simulation(**endless).advance_to(1e9)]:
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            work()
            time.sleep(1)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_waits_for_the_checkpoint_unless_it_is_repeated(presses):
    # A pipe as the initial field holds the work up, as a large checkpoint would.
    os.mkfifo("m.csv")
    released = threading.Event()

    def press_and_release():
        with open("m.csv", "w") as pipe:
            for _ in range(presses):
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(1.0)
            released.set()
            pipe.write("0.5,0.25\n0.75,0.5\n")

    thread = in_background(press_and_release)
    with pytest.raises(KeyboardInterrupt):
        gt.evolve(temperature=4, initial="m.csv", noise=1, dt=0.1, times=1e6, out=Path("o").absolute())
    assert released.is_set() == Path("o/checkpoint.bin").exists() == (presses == 1)
    thread.join()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_batch_signal_leaves_a_checkpoint_and_then_ends_the_process(number):
    child = script(f"gt.evolve(**{NOISY}, times=[0, 1e6], out='o')")
    wait_for("o/series.csv")
    child.send_signal(number)
    assert child.wait(60) == -number
    assert "interrupted at t = " in Path("o/.summary").read_text()


def test_the_run_goes_on_if_a_handler_of_the_signal_lets_it():
    options, stops = NOISY | {"times": [0, 300]}, []

    def handler(*_):
        stops.append(len(gt.load("o").series))

    inherited = signal.signal(signal.SIGTERM, handler)
    in_background(lambda: (wait_for("o/field_0000.npy"), os.kill(os.getpid(), signal.SIGTERM)))
    run = gt.evolve(**options, out="o")
    assert signal.signal(signal.SIGTERM, inherited) is handler and stops == [1]
    assert (run.fields[-1] == gt.evolve(**options).fields[-1]).all()


@pytest.mark.parametrize("end", ["run.join()", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_a_fork_does_not_keep_the_lock(end):
    options = NOISY | {"times": [0, 300], "out": "o"}
    parent = script(f"""
run = threading.Thread(target=lambda: gt.evolve(**{options}))
run.start()
while not os.path.exists("o/field_0000.npy"):
    time.sleep(0.002)
if os.fork() == 0:
    print(os.getpid(), flush=True)
    time.sleep(60)
time.sleep(0.05)
{end}
""")
    forked = int(parent.stdout.readline())
    parent.wait(60)
    try:
        assert list(gt.evolve(**options).times) == [0, 300]
    finally:
        os.kill(forked, signal.SIGKILL)


def test_an_event_loop_gets_a_signal_once():
    async def main():
        calls = []
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, calls.append, "SIGTERM")
        in_background(lambda: (wait_for("o/field_0000.npy"), os.kill(os.getpid(), signal.SIGTERM)))
        gt.evolve(**NOISY, times=[0, 300], out="o")
        await asyncio.sleep(0.1)
        return calls

    assert asyncio.run(main()) == ["SIGTERM"]


def test_a_run_keeps_its_folder_if_the_working_directory_changes():
    start = Path.cwd()
    os.mkdir("other")
    thread = in_background(lambda: (wait_for("o/field_0000.npy"), os.chdir("other")))
    run = gt.evolve(**NOISY, times=[0, 300], out="o")
    thread.join()
    assert len(run.fields) == len(gt.load(start / "o").fields) == 2 and not os.listdir(start / "other")


def test_an_exit_stops_the_calls_of_other_threads():
    child = script(f"""
import itertools
small, large = gt.Simulation(**{NOISY | {"shape": 8}}), gt.Simulation(**{NOISY | {"shape": (256, 256)}})
stepped = gt.Simulation(**{NOISY | {"shape": 8}})
for work in [
    lambda: gt.evolve(**{NOISY}, times=[0, 1e6], out="o"),
    lambda: small.advance_to(1e9),
    lambda: large.advance_to(1e9),
    lambda: [stepped.advance_to(t) for t in itertools.count(1)],
]:
    threading.Thread(target=work, daemon=True).start()
while not os.path.exists("o/series.csv"):
    time.sleep(0.002)
""")
    assert child.wait(60) == 0 and "interrupted at t = " in Path("o/.summary").read_text()
