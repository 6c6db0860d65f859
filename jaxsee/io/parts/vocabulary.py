"""What the letters, the words, the packages and the numbers of a board's parts point to.

``clues`` weighs them against each other.
"""

from jaxsee._core.board_kinds import (
    CHIP,
    DIODE,
    MECHANICAL,
    MODULE,
    OPTOCOUPLER,
    OSCILLATOR,
    PASSIVE,
    TRANSISTOR,
)

# The letters of designators, after IEEE 315 and the common tools, by how far they can be trusted.
# U also marks filters and MOSFETs, Y oscillators as well as crystals, and X connectors too.
_LETTERS = (
    (PASSIVE, 3, "R C L FB RN RV RT"),
    (PASSIVE, 2, "RA RP RR RS CP CE VAR TH NTC PTC MOV F FU FL XT XTAL TF ANT AE"),
    (PASSIVE, 1, "E Y"),
    (MECHANICAL, 3, "J JP TP CN CON CONN SJ MH FID"),
    (MECHANICAL, 2, "P XP XS H HS MP FD NT LOGO SW S K BT BAT LS BZ PCB USB"),
    (MECHANICAL, 1, "X"),
    (DIODE, 3, "LED ZD TVS"),
    (DIODE, 2, "D DS DZ CR VD"),
    (TRANSISTOR, 3, "Q VT"),
    (TRANSISTOR, 2, "T TR"),
    (OPTOCOUPLER, 2, "OK OC"),
    (CHIP, 2, "U IC DD DA"),
    (OSCILLATOR, 3, "OSC XO"),
    (MODULE, 2, "MOD"),
)
LETTERS = {name: (kind, weight) for kind, weight, names in _LETTERS for name in names.split()}

# Nouns, and phrases that mean something else than their last word. A plural counts too.
NOUNS = {
    CHIP: (
        r"(?<!\d[a] )(?<!\dma )ic|integrated circuit|asic|mcu|cpu|dsp|soc|fpga|[ce]pld|cortex|"
        r"\w*processor|\w*controller|(sd|ps|nv|fe|[sdfm])?ram|(lp)?ddr\d?|e{0,2}p?rom|flash|emmc|"
        r"memory|fifo|\w*regulator|vreg|ldo|converter|[ad]c ?dc|buck|boost|step (up|down)|"
        r"charge pump|doubler|inverter|pmic|charger|supervisor\w*|watch ?dog|monitor|gauge|"
        r"voltage reference|vref|\w*amplifier|op ?amp|amp|lna|gain block|comparator|adc|dac|codec|"
        r"\w*driver|drvr|transceiver|txrx|receiver|transmitter|phy|uart|hub|\w*modulator|"
        r"synthesi[sz]er|pll|rtc|clock|timer|generator|buffer|gate(?! (charge|dri|thr|prot))|"
        r"logic(?! level)|flip flop|latch|register|counter|decoder|\w*multiplexer|mux|expander|"
        r"translator|shifter|isolator|sensor|imu|gyro\w*|accelerometer|magnetometer|barometer|"
        r"thermometer|imager|cmos|soi|switched cap\w*( \w+)?|digital pot\w*|(e|electronic) ?fuse|"
        r"ideal diode|hot swap|(addressable|smart) (rgb )?led|neopixel|"
        r"(load|power|distribution|analog(ue)?|rf|side|bus|ethernet|crosspoint|hall effect) "
        r"([sd]p[\dsd]t )?switch(es)?"
    ),
    OSCILLATOR: r"oscillator|osc|(vc)?(tc|oc|vc)?xo|vco",
    MODULE: (
        r"module|breakout|(dev\w*|eval\w*) (board|kit)|single board computer|radio(?! freq)|modem|"
        r"camera|arduino|raspberry|teensy|feather|beaglebone|nucleo"
    ),
    TRANSISTOR: (
        r"transistor|trans|((mos|j|hex|gan) ?)?fet|[np] ?(ch|channel|mos)|bjt|npn|pnp|igbt|hemt|"
        r"darlington|thyristor|triac"
    ),
    OPTOCOUPLER: r"(opto|photo) ?(coupler|isolator|relay|mos|triac)|opto|solid state relay",
    DIODE: (
        r"(photo)?diode|led|zener|schottky|rectifier|tvs|varactor|suppressor|"
        r"(esd|tvs) (protection|array)|solar cell"
    ),
    PASSIVE: (
        r"resistor|res|capacitor|(super)?cap|mlcc|inductor|ind|ferrite|bead|choke|coil|"
        r"(poly)?fuse|crystal|xtal|hc ?49\w*|resonator|thermistor|varistor|transformer|balun|"
        r"diplexer|antenna|trimmer|decoupling|bypass|pull ?(up|down)|"
        r"(saw|emi|ceramic|ltcc|rf|film \w+) filter"
    ),
    MECHANICAL: (
        r"conn|connector|(pin ?)?(header|socket)|hdr|pinhd|receptacle|plug|jack|terminal(?= block)|"
        r"jumper|test ?(point|pad)|no connect|fiducial|screw|nut|washer|bolt|standoff|"
        r"(?<!through )hole|spacer|pcb|logo|heat ?sink|holder|slot|clip|cable|(?<!\d )wire|"
        r"harness|(push ?)?button|relay|buzzer|speaker|"
        r"(tactile|tact|slide|dip|toggle|reed|limit|kill|deployment|micro|rotary) switch(es)?|"
        r"switch (tactile|slide|toggle)|rj ?45|u fl|pc ?104|jst|molex|samtec|hirose|harwin|amphenol"
    ),
}
# These name a chip as often as something else, and so only lean one way.
VAGUE_NOUNS = {
    CHIP: r"mixer|detector|reference|interface|encoder|bridge|transducer|gps|gnss|bluetooth|lora",
    PASSIVE: r"filter|potentiometer|attenuator|shunt|coupler|splitter|ant",
    MECHANICAL: r"switch(es)?|[sd]p[sd]t|battery|sma|terminal|shield|motor",
}
# A distributor's description starts with one of these, and goes on with its particulars.
LEADING_NOUNS = r"ic|res|cap|conn|trans|diode|optoisolator"

# Packages, with the weight of each. The first are of chips alone, and the next of MOSFETs too.
PACKAGES = (
    (CHIP, 2, r"[a-z]{0,3}(qfpn?|qfn|bga|[smq]sop|csp|lga)|tsop i+|(so|soic|p?dip|plcc) [1-9]\d"),
    (CHIP, 1, r"[htuvwxp]?(soic|so|sop|dfn|son|dip)(?= \d)|soic|t?(sot 23|sc 70) [568]"),
    (PASSIVE, 2, r"0?(201|402|603|805)|01005|1206|1210|1812|2010|2512"),
    (DIODE, 2, r"sod \d+|do (35|41|201|214)"),
    (MECHANICAL, 2, r"0?[12] x \d\d?"),
)
# A resistance, a capacitance or an inductance, such as 4k7, 100nF or 0.02R.
PASSIVE_VALUE = (
    r"\d+([.,]\d+)? ?([pnuμm]?[fh]|[kmμu]? ?(ohms?|ω|r)|[kpnuμ])(?![\w.])|\d{1,3}[rkmpnuμ]\d\d?\b"
)
# How the numbers of some large families start, in capitals.
FAMILIES = {
    MODULE: r"ESP\w+-(\w+-)?(WRO|MINI)|ESP-\d|RFM\d|(NEO|MAX|SAM|ZED)-[MF\d]|XBEE|SIM\d{3}",
    OPTOCOUPLER: r"[46]N\d{2,3}(?!\d)|PC8\d\d|[HA]CPL|TLP\d|LTV-?\d|MOC\d|CNY\d|IL[DQ]\d|SFH6",
    TRANSISTOR: (
        r"IR[FLH]|BS[SCPZ]\d|BC[PX\d]\d\d|2N\d{4}|2S[ABCDJK]\d|MMBT|DM[NPGC]\d|FD[SNMCDG]\w*\d{3}|"
        r"SI[A-Z]{0,2}\d{3,4}[A-Z]?D[A-Z]\b|AO[DN]?\d{3}|CSD\d{5}|PMV\d|PSMN|ZXM|FS8205"
    ),
    DIODE: r"1N\d{3}|BA[TVS]\d\d|BZ[XTV]|SM[ABC]J|MBR[A-Z]?\d|PMEG|PESD|USBLC|LTST-",
    PASSIVE: (
        r"G[RCQJ]M\d|CRCW|ER[JA]-?\w|RMCF|[RCA]C\d{4}[A-Z]|CL\d\d[A-Z]\d|C\d{4}[CX]\d|BLM\d|LQ[GWHM]\d"
    ),
    CHIP: (
        r"STM(32|8)|AT(MEGA|TINY|SAM|XMEGA|2[45])|(DS)?PIC\d|MSP430|RP2\d{3}|NRF\d|ESP32|LPC\d|"
        r"XC\d[A-Z]|(SN)?[57]4[A-Z]{1,5}\d|CD4\d{3}|TPS\d|TL[VC]?\d{3}|LM[VR]?\d|LP\d{4}|LT[CM]?\d{4}|"
        r"MAX\d{3}|AD[A-Z]{0,2}\d{3}|INA\d|OPA\d|MCP\d|BQ\d{4}|DRV\d|TMP\d|TCA[N\d]|PC[AF]\d{4}|"
        r"REF\d|NCP\d|AMS1117|W25[QN]|MT2[59]|MR25|FM2[458]|CY\d|SX12\d|BM[EPIXM]\d|LSM\d|MPU-?\d|"
        r"WS281\d|SK6812|APA102"
    ),
}
