import json

SCRIPT = """
import resource, sys
import metaid_fem as mf

dimension, n, *all_steps = map(int, sys.argv[1:])
space, medium = mf.Space.box([n] * dimension), (mf.media.ex1d, mf.media.ex2d)[dimension - 1](8)
for steps in all_steps:
    settings = {"duration": steps / n, "dt": 1 / n, "tolerance": 1e-4}
    wave = mf.simulate(space, medium, mf.rich_initial_data(space), **settings)
    mf.identify(wave, speed=1)
    peak = space.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    if space.comm.rank == 0:
        print(peak)
"""


def test_memory_does_not_grow_with_the_steps(launch):
    short, long = map(json.loads, launch(2, "-c", SCRIPT, 1, 2048, 1020, 3000).stdout.split())
    # In kB. The first run fills the sketch, and keeping the further snapshots would take 32,000.
    assert long - short < 8000


def test_memory_does_not_grow_with_the_runs(launch):
    peaks = list(map(json.loads, launch(2, "-c", SCRIPT, 2, 192, *[4] * 14).stdout.split()))
    # In kB. Losing one matrix in each run would take 35,000.
    assert peaks[-1] - peaks[3] < 15000


def test_an_exception_on_one_rank_ends_all_with_one_message(launch):
    script = (
        "import metaid_fem as mf; space = mf.Space.box(9); 1 / (space.comm.rank - 1); "
        "space.comm.Barrier()"
    )
    done = launch(3, "-c", script, status=1, timeout=60)
    assert done.stderr.count("ZeroDivisionError") == 1


def test_without_the_stack_the_error_says_how_to_get_it(launch):
    script = "import sys; sys.modules['dolfinx'] = None; import metaid_fem as mf; mf.Space.box(9)"
    assert "put ./run before your command" in launch(1, "-c", script, status=1).stderr
