import jaxsee as see

_CIC2 = {
    "stubs": "Stubs",
    "clk": "StubsCLKUknown",
    "stuck": "StubsStuck",
    "unknown": "StubsUnknown",
    "L1": "L1",
    "L1_false_zeros_kept": "L1",
}
_VERSAL = {
    "sbu": "sbu_events",
    "mcu2": "two_bit_mcu_events",
    "mcu3": "three_bit_mcu_events",
    "mcu4": "four_bit_mcu_events",
}


def real_series(data, name):
    """A series of weibull_fits.csv, from its public file."""
    if name.startswith("versal"):
        events = _VERSAL.get(name.removeprefix("versal_"), "+".join(_VERSAL.values()))
        columns = {"let": "let_active_mev_cm2_mg", "events": events}
        return see.read_runs(
            data / "beam/versal_vc1902_heavy_ion_2025.csv", columns=columns, fluence_error=0
        )
    return see.read_runs(
        data / "beam/cic2_Results.txt",
        where={"Name": "MPA"},
        exclude={"Run number": [51, 43]} if name.endswith("L1") else {},
        columns={"events": _CIC2[name.removeprefix("cic2_MPA_")]},
        extra_cells="ignore",
    )
