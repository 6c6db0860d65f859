"""Running a circuit on words of patterns, and a circuit in which errors circulate."""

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


def accumulator(bits):
    lines = ["INPUT(keep)", "INPUT(c0)", f"OUTPUT(q{bits - 1})"]
    for n in range(bits):
        lines += [f"INPUT(a{n})", f"h{n} = XOR(a{n}, q{n})", f"s{n} = XOR(h{n}, c{n})"]
        lines += [f"m{n} = NAND(a{n}, q{n})", f"p{n} = NAND(h{n}, c{n})"]
        lines += [f"c{n + 1} = NAND(m{n}, p{n})", f"d{n} = AND(s{n}, keep)", f"q{n} = DFF(d{n})"]
    return "\n".join(lines)
