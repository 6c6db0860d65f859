"""The columns of a parts list, and of a bill of materials."""

from jaxsee.io.tables import units
from jaxsee.io.tables.headings import Role
from jaxsee.io.tables.vocabulary import SIGMA_NAMES

_SIGMA = f"({SIGMA_NAMES})"
_SATURATED = rf"({_SIGMA} ?(sat\w*|0|lim\w*)|(sat\w*|limit\w*|asymptotic) {_SIGMA}|plateau)"
_PER_DEVICE = "heavy ion|weibull|events?|errors?|upsets?"
_ONSET = r"(onset|threshold) let|let (onset|threshold|th|thr|thresh)|threshold|l ?0|lth|let0"
_TOTAL_DOSE = r"(tid|total (ioni[sz]ing )?dose)"
_RATING = r"(rating|limit|tolerance|hardness)"


def _role(name: str, spellings: str, measure: units.Measure | None = None, also: str = "") -> Role:
    own = name.removesuffix("_um").removesuffix("_cm2").removesuffix("_krad").replace("_", " ")
    # The longest spelling must be tried first, or it would leave words over.
    return Role(name, f"{spellings}|{own}", measure, also, whole=True)


# What is known of a part: the keys of a mission file.
FACTS = (
    _role("effect", r"(see|effect|event) type|type of (see|effect)|(single event )?effect|see"),
    _role(
        "quantity",
        r"qty|qnty|count|copies|number of (parts|devices)",
        units.NUMBER,
        "pcb|board|pcs",
    ),
    _role("needed", r"required|k", units.NUMBER),
    _role("redundancy", r"k of n"),
    _role("destructive", r"is destructive"),
    _role("technology", r"tech|process"),
    _role("runs", r"run (table|file)|runs file"),
    _role("exact", r"no spread"),
    _role("sigma_sat", _SATURATED, units.CROSS_SECTION, _PER_DEVICE),
    _role("onset", _ONSET, units.LET, "weibull"),
    _role("width", r"w", units.LET, "weibull"),
    _role("shape", r"s|power", units.NUMBER, "weibull"),
    _role("sigma_let", r"let of sigma|at let|measured let", units.LET),
    _role("sigma", rf"sigma at let|{_SIGMA}", units.CROSS_SECTION, _PER_DEVICE),
    _role("null_let", r"(test|clean) let", units.LET),
    _role("null_fluence", r"(test|clean) fluence", units.FLUENCE),
    _role("bits", r"number of bits|[kmg]i?bits?", units.BITS),
    _role("die_area_cm2", r"die( area)?", units.AREA),
    _role("depth_um", r"(sensitive )?depth", units.DEPTH),
    _role(
        "dose_rating_krad",
        rf"(rated )?{_TOTAL_DOSE}( {_RATING}| level)?|(dose|radiation) {_RATING}|rated dose",
        units.DOSE,
        "tid",
    ),
    _role("proton_sigma_sat", f"proton {_SATURATED}", units.CROSS_SECTION),
    _role("proton_onset", r"proton threshold", units.ENERGY),
    _role("proton_width", r"proton w", units.ENERGY),
    _role("proton_shape", r"proton s", units.NUMBER),
    _role("bendel_a", r"proton a", units.ENERGY),
    _role("bendel_b", r"proton b", units.ENERGY),
    _role("proton_runs", r"proton run (table|file)"),
)
# What a circuit-board tool writes of a part.
OF_A_BOARD = (
    _role(
        "part_number",
        r"((manufacturers?|mfr|mfg|manf|mfgr) (s )?)?(part ?(number|no|num|nr|#)|p n|pn)|"
        r"mpn|manf #|(manufacturer|mfr|mfg) part",
        also=r"\d",
    ),
    _role(
        "designator", r"(reference |ref )?designators?|ref ?des|references?|refs?|parts", also="s"
    ),
    _role("value", r"comment|designation|val"),
    _role("description", r"desc|descr|category"),
    _role("footprint", r"package|pattern"),
    _role("symbol", r"lib ?(ref|part)|library ref\w*|cmp name|design item id"),
    _role("not_fitted", r"dn[pfi]|do not (populate|place|fit|install)|exclude from board"),
    _role("fitted", r"fit|populated?|mounted|installed"),
)
ROLES = (_role("name", r"(part|device|component)( name)?"), *FACTS, *OF_A_BOARD)

EVIDENCE = ("runs", "sigma_sat", "onset", "sigma", "null_let")
