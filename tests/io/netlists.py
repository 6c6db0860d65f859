"""Running a circuit on words of patterns."""

import numpy as np

from jaxsee.logic.bitwise import compile_circuit, cycle, work_space


def outputs(circuit, inputs, state=None):
    """The output words in each cycle, from a state of all zeros."""
    program, found = compile_circuit(circuit), []
    words = inputs.shape[-1]
    state = np.zeros((circuit.flip_flops, words), np.uint32) if state is None else state
    for values in inputs:
        _, seen, state = cycle(
            program, work_space(program, words), np.concatenate([values, state]), np.full(words, -1)
        )
        found.append(seen)
    return np.array(found)


def stimulus(count):
    return np.random.default_rng(0).integers(2**32, size=(6, count, 8), dtype=np.uint32)


def behaviour(circuit, reset=None):
    """Each output's words by name. An input gets the same words in any circuit that has it.

    ``reset`` holds some inputs at a level for two cycles first, which are not compared.
    """
    reset, start = reset or {}, 2 * bool(reset)

    def words(name):
        random = np.random.default_rng(list(name.encode()))
        found = random.integers(2**32, size=(start + 6, 8), dtype=np.uint32)
        found[:start] = reset.get(name, 0) * 0xFFFFFFFF
        return found

    inputs = np.stack([words(name) for name in circuit.names[: circuit.inputs]], axis=1)
    found = outputs(circuit, inputs)[start:].swapaxes(0, 1).tolist()
    return dict(zip(circuit.output_names, found, strict=True))
