"""Ctrl-C, the signals of batch queues, and forks."""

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
