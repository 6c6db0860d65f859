"""What a row of a bill of materials can count as."""

CHIP, OSCILLATOR, MODULE, UNSURE = "chip", "oscillator", "module", "unsure"
TRANSISTOR, OPTOCOUPLER = "transistor", "optocoupler"
DIODE, PASSIVE, MECHANICAL = "diode", "passive", "mechanical"
NOT_ACTIVE, NOT_FITTED = "not active", "not fitted"
# These get the latch-up prior where nothing is known of them.
CAN_LATCH = (CHIP, OSCILLATOR, MODULE, UNSURE)
# The active parts that no prior covers, with the effects that threaten each.
THREATS = {TRANSISTOR: ("SEB", "SEGR"), OPTOCOUPLER: ("SET",)}
# The others, with their names in a sentence.
INACTIVE = {
    PASSIVE: "passives",
    MECHANICAL: "connectors and mechanical parts",
    DIODE: "diodes and LEDs",
    NOT_ACTIVE: "not active",
    NOT_FITTED: "not fitted",
}
KINDS = (*CAN_LATCH, *THREATS, *INACTIVE)
