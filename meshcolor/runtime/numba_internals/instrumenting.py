"""Rewriting the text of an LLVM module, so that it reports the memory that it reads and writes.

A read is reported before it happens, and a write after it. Atomic accesses are left out.
"""

import itertools
import re
from collections.abc import Iterator

REPORT = "@meshcolor.report"  # takes an address, a number of bytes, and 1 for a write

_LOCAL = r'%(?:"[^"]*"|[-\w.$]+)'
# Our own functions, numba's wrappers and its reference counts never touch a user's entries.
_UNWATCHED = re.compile(r'define [^@]*@"?(_ZN9meshcolor|_ZN7cpython|cfunc\.|\.?NRT_|nrt_)')
_LOAD = re.compile(rf"\s+{_LOCAL} = load (?!atomic)(?:volatile )?(.+), ptr ({_LOCAL}), align")
_STORE = re.compile(rf"\s+store (?!atomic)(?:volatile )?(.+), ptr ({_LOCAL}), align")
_ROUTINES = r"llvm\.mem(?:cpy|move|set)|llvm\.masked\.\w+|numba_xx(?:dot|gemv|gemm)"
_CALL = re.compile(rf"\bcall [^@]*@({_ROUTINES})[^(]*\(")
_CALL_BY_ADDRESS = re.compile(rf"\bcall [^@]*?(?: {_LOCAL}| inttoptr \([^)]*\))\(")
_VECTOR = re.compile(r"<(\d+) x (\w+)>")


def instrument(module: str) -> tuple[str, bool]:
    """Return a module that calls `REPORT`, and whether it calls unknown code by its address."""
    lines, calls_out, is_watched = [], False, False
    numbers = itertools.count()
    for line in module.split("\n"):
        if line.startswith(("define ", "}")):
            is_watched = line != "}" and not _UNWATCHED.match(line)
        elif is_watched:
            calls_out |= bool(_CALL_BY_ADDRESS.search(line))
            line = _Reports(numbers).around(line)
        lines.append(line)
    return "\n".join(lines), calls_out


class _Reports:
    """The instructions to put around one line."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._numbers, self._before, self._after = numbers, list[str](), list[str]()

    def around(self, line: str) -> str:
        if found := _LOAD.match(line):
            self._report(found[2], _size_of(found[1]), is_write=False)
        elif found := _STORE.match(line):
            self._report(found[2], _size_of(_split(found[1], " ")[0]), is_write=True)
        elif found := _CALL.search(line):
            name, operands = found[1], _split(line[found.end() :], ",")
            if name.startswith("llvm.mem"):
                self._block_move(name, operands)
            elif name.startswith("llvm.masked"):
                self._masked_lanes(name, operands)
            else:
                self._product(name, [_value_of(operand) for operand in operands])
        return "\n".join([*self._before, line, *self._after])

    def _report(self, pointer: str, size: str, is_write: bool) -> None:
        call = f"  call void {REPORT}(ptr {pointer}, i64 {size}, i64 {int(is_write)})"
        (self._after if is_write else self._before).append(call)

    def _compute(self, instruction: str) -> str:
        name = f"%watched.{next(self._numbers)}"
        self._before.append(f"  {name} = {instruction}")
        return name

    def _block_move(self, name: str, operands: list[str]) -> None:
        target, source, size = map(_value_of, operands[:3])
        if operands[2].startswith("i32"):
            size = self._compute(f"zext i32 {size} to i64")
        if name != "llvm.memset" and source.startswith("%"):
            self._report(source, size, is_write=False)
        if target.startswith("%"):
            self._report(target, size, is_write=True)

    def _masked_lanes(self, name: str, operands: list[str]) -> None:
        """Report each lane of a vector. numba's own routines come to us already vectorized."""
        is_write = name.endswith(("store", "scatter"))
        data, pointers = operands[:2] if is_write else (operands[-1], operands[0])
        mask = next(operand for operand in operands[1:] if re.match(r"<\d+ x i1>", operand))
        if not (vector := _VECTOR.match(data)) or not _value_of(pointers).startswith("%"):
            return
        (lanes, element), start = vector.groups(), _value_of(pointers)
        for lane in range(int(lanes)):
            is_on = self._compute(f"extractelement {mask}, i32 {lane}")
            pointer = self._compute(
                f"extractelement <{lanes} x ptr> {start}, i32 {lane}"
                if pointers.startswith("<")
                else f"getelementptr {element}, ptr {start}, i32 {lane}"
            )
            size = self._compute(f"select i1 {is_on}, i64 {_size_of(element)}, i64 0")
            self._report(pointer, size, is_write)

    def _product(self, name: str, values: list[str]) -> None:
        """Report the contiguous arrays of `np.dot` or `@`, whose code is not in the module."""
        entry = "8"
        for kind, size in ("s", 4), ("z", 16):
            is_kind = self._compute(f"icmp eq i8 {values[0]}, {ord(kind)}")
            entry = self._compute(f"select i1 {is_kind}, i64 {size}, i64 {entry}")
        arrays = self._factors_and_product(name, values)
        for at, (pointer, *lengths) in enumerate(arrays):
            total = entry
            for length in lengths:
                total = self._compute(f"mul i64 {total}, {length}")
            if pointer.startswith("%"):
                self._report(pointer, total, is_write=at == 2)

    def _factors_and_product(self, name: str, values: list[str]) -> list[tuple[str, ...]]:
        """Pick the three arrays from the arguments of a BLAS routine, each with its lengths."""
        if name == "numba_xxdot":
            _, _, n, x, y, result = values
            return [(x, n), (y, n), (result,)]
        if name == "numba_xxgemm":
            _, _, _, m, n, k, _, a, _, b, _, _, c, _ = values
            return [(a, m, k), (b, k, n), (c, m, n)]
        _, transposition, m, n, _, a, _, x, _, y = values
        is_plain = self._compute(f"icmp eq i8 {transposition}, {ord('n')}")
        columns = self._compute(f"select i1 {is_plain}, i64 {n}, i64 {m}")
        rows = self._compute(f"select i1 {is_plain}, i64 {m}, i64 {n}")
        return [(a, m, n), (x, columns), (y, rows)]


def _size_of(kind: str) -> str:
    """Return a constant for the bytes that an access of some type touches."""
    if re.fullmatch(r"i\d+", kind):
        return str((int(kind[1:]) + 7) // 8)
    count, element = vector.groups() if (vector := _VECTOR.fullmatch(kind)) else (1, kind)
    return f"ptrtoint (ptr getelementptr ({element}, ptr null, i32 {count}) to i64)"


def _value_of(operand: str) -> str:
    return _split(operand, " ")[-1]


def _split(text: str, separator: str) -> list[str]:
    """Split outside brackets and quotes, up to a bracket that closes without having opened."""
    parts, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text):
        depth += (token in "([{<") - (token in ")]}>")
        if depth < 0:
            break
        if depth == 0 and token == separator:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]
