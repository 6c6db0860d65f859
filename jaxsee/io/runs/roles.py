"""The columns of a run table, and the words for each."""

from jaxsee.io.tables import units
from jaxsee.io.tables.headings import Qualifier, Role
from jaxsee.io.tables.vocabulary import ENERGY_NAMES, IN_SILICON, LET_NAMES, SIGMA_NAMES

_DOUBT = r"uncert\w*|unc|err|errors?|tol|tolerance|accuracy|std|stdev|stddev|±"
_OF_A_DOUBT = r"rel|relative|abs|absolute|bars?|stat|statistical|dev|standard|(1|one) sigma"
_EVENTS = (
    r"(se[ulbt]|sefi|segr|[sm]bu|mcu|event|upset|error|latch ?up|failure)s?|(bit ?)?flips|fails"
)
_OTHER_EVENTS = (
    r"errs|(see|transient|burn ?out|functional interrupt|gate rupture|reset|bit ?flip)s?"
)
_COUNTING = r"n|no|nr|nb|num|number|#|counts?|cnt|detected|seen|single|bits?|soft|device|dut"
_WRONG = r"flipped|upset|failed|failing|faulty|bad|wrong|corrupt\w*|erroneous|affected|in error"
_MEAN = "avg|average|mean"
_BEAM = rf"beam|heavy|number|delivered|actual|achieved|applied|nominal|incident|dut|test|{_MEAN}"
_ADDED_UP = (Qualifier.CUMULATIVE, Qualifier.PER_RUN, Qualifier.TOTAL)
_TILTED = (Qualifier.EFFECTIVE,)
_OF_LET = rf"{IN_SILICON}|ion|beam|{_MEAN}"
_OF_SIGMA = rf"{_EVENTS}|{_OTHER_EVENTS}|single|{_MEAN}|total|heavy ion|proton"
_PARTS = r"dut|device|part|sample|board|chip|specimen|s n|sn|serial"
_OF_A_PART = r"id|no|nr|num|number|#|name|label|under test|tested|test|\d+"
_CONDITIONS = (
    r"name|dut|device|part|sample|board|memory|effect|mode|bias|v(dd|cc|in|core|io)\w*|voltage|"
    r"supply|temp\w*|s n|sn|serial|lot|wafer|pattern|freq\w*|facility"
)

ROLES = (
    Role("part", _PARTS, also=_OF_A_PART, whole=True),
    Role("fluence_error", "fluence", units.or_per_cent(units.FLUENCE), _OF_A_DOUBT, (), _DOUBT),
    Role(
        "sigma_error",
        rf"({SIGMA_NAMES}) (\w+ )?({_DOUBT})|^(rel\w* )?(uncert\w*|error bars?)|"
        rf"^(?!errors? cross)({_DOUBT}) (of |on |in )?({SIGMA_NAMES})",
        units.or_per_cent(units.CROSS_SECTION),
        _OF_A_DOUBT,
    ),
    Role("_limit", SIGMA_NAMES, marked="upper|lower|low|high|min|max"),
    Role("_limit", "let", marked=_DOUBT),
    Role("_limit", r"^(upper|lower)|to fail\w*|between"),
    Role("sigma", SIGMA_NAMES, units.CROSS_SECTION, _OF_SIGMA, _TILTED, by_unit=True),
    Role("let", LET_NAMES, units.LET, _OF_LET, _TILTED, by_unit=True),
    Role("effective_let", measure=units.LET, also=f"{LET_NAMES}|{_OF_LET}", qualifiers=_TILTED),
    Role(
        "fluence",
        r"fluences?|fluency|fluenz|^(ions|particles|protons)(?= cm2$)",
        units.FLUENCE,
        _BEAM,
        _TILTED + _ADDED_UP,
        by_unit=True,
    ),
    Role(
        "effective_fluence",
        measure=units.FLUENCE,
        also=f"fluence|{_BEAM}",
        qualifiers=_TILTED + _ADDED_UP,
    ),
    Role("flux", "flux", units.BEAM_FLUX, f"{_BEAM}|density", _TILTED),
    Role("energy", ENERGY_NAMES, units.ENERGY, rf"{_OF_LET}|protons?|kinetic|total|primary"),
    Role(
        "_other",
        r"rate|roll|azimuth\w*|rotation|start(?<!since start)|stop|end|date(?<!to date)|type|id|"
        r"point|current|range|dose|^run(?! (time|duration))",
    ),
    Role("tilt", r"tilt|angle|theta|incidence", units.ANGLE, r"beam|dut|incident|from normal"),
    Role(
        "duration",
        r"duration|(run ?)?time|^t(?=( s)?$)",
        units.SECONDS,
        r"beam|exposure|irradiation|live|test|hh? mm ss",
        _ADDED_UP,
    ),
    Role("flipped_bits", "bits", units.COUNT, _COUNTING, _ADDED_UP, _WRONG),
    Role("events", _EVENTS, units.COUNT, f"{_COUNTING}|{_OTHER_EVENTS}", _ADDED_UP),
    Role("events", _OTHER_EVENTS, units.COUNT, f"{_COUNTING}|event", _ADDED_UP, second_choice=True),
    Role(
        "bits",
        r"[kmg]?i?bits|bit count",
        units.BITS,
        r"n|no|nr|nb|num|number|#|total|exposed|tested|irradiated|monitored|under test|memory|size",
    ),
    Role(
        "events",
        r"counts?|^n(?=( obs\w*| ev| err)?$)",
        units.COUNT,
        f"{_COUNTING}|ev|err",
        _ADDED_UP,
    ),
    Role("species", r"^(heavy )?(ion|species|particle|beam|nuclide|isotope|element|projectile)"),
    Role("_condition", rf"^({_CONDITIONS})"),
)
