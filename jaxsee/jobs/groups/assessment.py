"""The help of the fields that both a mission file and the request to assess it have."""

from jaxsee._core import defaults
from jaxsee.jobs.fields import about

SURVIVAL = about(f"The chance of survival required; else {defaults.SURVIVAL_TARGET}.")
AVAILABILITY = about("The share of the time for which the mission must be up, such as 0.999.")
REQUIRED_MARGIN = about(
    f"The least rating over dose or damage; else {defaults.REQUIRED_MARGIN}, as ECSS asks."
)
UNTESTED_TECHNOLOGY = about(
    f"The prior of the chips with no data; else {defaults.TECHNOLOGY}.", form="NAME"
)
SAMPLES = about("How many rates to draw for each part.")
SEED_OF_DRAWS = about("The seed of the draws.")
