"""The names of the quantities that several kinds of table hold, as patterns of words."""

SIGMA_NAMES = r"cross ?sections?|cross sect?|x ?sec\w*|xs|cs|sigma"
LET_NAMES = r"let|linear energy( transfer)?|stopping power"
ENERGY_NAMES = r"energy|energie|ekin|^e(?=( [kmg]ev( \w+)?)?$)"
IN_SILICON = r"si|silicon|surface|surf|dut|die|active|region|layer|srim|incident|nominal|normal"
