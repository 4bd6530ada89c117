"""A tape's instructions with a memory of their own, as a function that Python can call."""

import ctypes
import math
from copy import copy
from typing import Self

import numpy as np

from bayesmort.compiler.tape import codes, machine, slots
from bayesmort.compiler.tape.assembly import Assembler
from bayesmort.compiler.tape.recording import Addresses, Step, Tape
from bayesmort.support.threads import blocks, in_threads, thread_count

# The type of `machine.entry`, whose arguments are a count and four pointers.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


class Program:
    """The function from the numbers at a tape's first addresses to those at `results`.

    Attributes
    ----------
    callees
        The functions outside the machine that it calls.
    """

    def __init__(self, tape: Tape, results: Addresses) -> None:
        steps = _needed_steps(tape, results)
        assembler = Assembler(tape)
        for step in steps:
            assembler.add(step)
        self._first_result = assembler.in_a_run(results)
        self._result_count = results.size
        self._code = assembler.code()
        self._instruction_count = len(assembler.instructions)
        self.callees = [step.callee for step in steps if step.code == codes.CALL]
        self._constants = tape.constants
        self._size = tape.size
        self._entry = _ENTRY(machine.entry().address)
        self._make_memory()

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return self._run(inputs).copy()

    @property
    def result_count(self) -> int:
        return self._result_count

    def at_each(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """A row of results for each row of inputs, in the table `out` if there is one."""
        table = np.empty((len(rows), self._result_count)) if out is None else out

        def fill(block: slice) -> None:
            program = self.for_another_thread()
            for index in range(block.start, block.stop):
                table[index] = program._run(rows[index])

        rows_per_thread = math.ceil(len(rows) / thread_count())
        in_threads(fill, blocks(len(rows), row_size=1, block_size=rows_per_thread))
        return table

    def header_in(self, origin_and_moves: np.ndarray, movers: np.ndarray) -> np.ndarray:
        """The header with which the machine runs this program in a frame's coordinates.

        It points to the two arrays, which must outlast it. `machine._log_density` explains them.
        """
        header = np.empty(slots.HEADER_LENGTH, dtype=np.int64)
        header[slots.MEMORY_POINTER] = self._variables.ctypes.data
        header[slots.INSTRUCTIONS_POINTER] = self._code.ctypes.data
        header[slots.INSTRUCTION_COUNT] = self._instruction_count
        header[slots.FIRST_RESULT] = self._first_result
        header[slots.RESULT_COUNT] = self._result_count
        header[slots.ORIGIN_AND_MOVES_POINTER] = origin_and_moves.ctypes.data
        header[slots.MOVERS_POINTER] = movers.ctypes.data
        header[slots.MOVER_COUNT] = len(movers)
        return header

    def for_another_thread(self) -> Self:
        """A copy that shares the instructions, but has a memory of its own."""
        other = copy(self)
        other._make_memory()
        return other

    def raise_any_failure(self) -> None:
        """Raise the exception of a step that calls Python, which the machine cannot pass on."""
        for callee in self.callees:
            if callee.failure:
                raise callee.failure

    def _run(self, inputs: np.ndarray) -> np.ndarray:
        """A view of the results, which the next run overwrites."""
        self._variables[: len(inputs)] = inputs
        self._entry(*self._entry_arguments)
        self.raise_any_failure()
        return self._results

    def _make_memory(self) -> None:
        """Lay out the constants, then the addresses from 0 up, and then one spare number."""
        memory = np.concatenate([self._constants, np.zeros(self._size + 1)])
        address_zero = len(self._constants)
        results_start = address_zero + self._first_result
        self._variables = memory[address_zero:]
        self._results = memory[results_start : results_start + self._result_count]

        # `_run` writes the inputs and reads the results itself, so the entry gets no coordinates,
        # no gradient and no frame. Its copy of the first result goes to the spare number.
        self._header = self.header_in(np.empty(0), np.empty(0))
        spare = self._variables[-1:]
        self._entry_arguments = (0, None, None, spare.ctypes.data, self._header.ctypes.data)


def _needed_steps(tape: Tape, results: Addresses) -> list[Step]:
    """The steps on which the results depend, in their order."""
    is_needed = np.zeros(tape.size + len(tape.constants), dtype=bool)  # by address
    is_needed[results] = True
    steps = []
    for step in reversed(tape.steps):
        if is_needed[step.out].any():
            steps.append(step)
            for operand in step.operands:
                is_needed[operand] = True
    return steps[::-1]
