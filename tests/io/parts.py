"""Reading a parts list by the steps of a mission, with no environment to compute."""

from jaxsee.io.files import as_input, from_folder
from jaxsee.jobs.mission.keys import FileKeys, MissionKeys
from jaxsee.jobs.mission.parts import mission_parts


def read_parts(source):
    file = as_input(source)
    given = MissionKeys.model_construct(parts_list=FileKeys.model_construct(file=file))
    found = mission_parts(given, from_folder)
    return found.parts, found.notes
