"""The checked mode catches each way in which a kernel can leave an array."""

import json

STRAYS = """
import json, numba, numpy as np
from meshcolor.runtime.numba_internals.intrinsics import LANES, atomic_add, atomic_read
from meshcolor.runtime.numba_internals.intrinsics import lanes_between, prefetch
from meshcolor.runtime.jit import helper, kernel
from meshcolor.runtime.threads import parallel

def users(array, index): return array[index]

__name__ = "meshcolor.runtime.jit"  # what follows counts as ours

@helper
def inner(array, index): return array[index]
def read(array, index): return array[index]
def write(array, index): array[index] = 1
def column(array, index): return array.reshape(1, -1)[0, index]
def fill_row(array, index): array.reshape(-1, 1)[index, :] = 1
def nested(array, index): return inner(array, index)
def add(array, index): return atomic_add(array, index, 1)
def reread(array, index): return atomic_read(array, index)
def lanes(array, index): return lanes_between(array, index - (LANES - 1) * (index > 0), 0, 1)
def hint(array, index): prefetch(array, index)
@parallel
def threaded(part, parts, array, index): return array[index * part]

def refuses(function, index):
    try:
        function(np.zeros(200, np.uint32)[50:150], index)
    except IndexError:
        return True
    return False

ours = read, write, column, fill_row, nested, add, reread, lanes, hint
functions = {function.__name__: kernel(function) for function in ours}
functions |= {"threaded": lambda *args: threaded(2, *args), "users": numba.njit(users)}
print(json.dumps({
    name: [index for index in (-1, 0, 99, 100) if refuses(function, index)]
    for name, function in functions.items()
}))
"""


def test_a_negative_and_a_too_large_index_are_caught(python):
    done = python("-c", STRAYS, MESHCOLOR_CHECK_BOUNDS="1")
    assert done.returncode == 0, done.stderr
    refused = json.loads(done.stdout)
    assert refused.pop("hint") == refused.pop("users") == []
    assert refused == {name: [-1, 100] for name in refused}


def test_neither_mode_loads_the_others_machine_code(python, tmp_path):
    script = "import meshcolor as mc; mc.Coloring([1, 0, 1]).order"
    counts = []
    for mode in "01":
        python("-c", script, MESHCOLOR_CHECK_BOUNDS=mode, NUMBA_CACHE_DIR=str(tmp_path))
        counts.append(len(list(tmp_path.rglob("*.nbc"))))
    assert counts[1] == 2 * counts[0] > 0
