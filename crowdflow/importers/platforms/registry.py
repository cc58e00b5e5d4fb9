"""Every layout, in the order in which they are tried."""

from crowdflow.importers.files.table import Table
from crowdflow.importers.options import ReadOptions
from crowdflow.importers.platforms.appen import Appen
from crowdflow.importers.platforms.argilla import Argilla
from crowdflow.importers.platforms.event_log import EventLog
from crowdflow.importers.platforms.label_studio_csv import LabelStudioCsv
from crowdflow.importers.platforms.label_studio_json import LabelStudioJson
from crowdflow.importers.platforms.layout import LABEL_NAMES, TASK_NAMES, WORKER_NAMES, Layout
from crowdflow.importers.platforms.mechanical_turk import MechanicalTurk
from crowdflow.importers.platforms.nested_answers import NestedAnswers
from crowdflow.importers.platforms.potato import Potato
from crowdflow.importers.platforms.prodigy import Prodigy
from crowdflow.importers.platforms.toloka import Toloka
from crowdflow.importers.platforms.zooniverse import Zooniverse

LAYOUTS: tuple[type[Layout], ...] = (
    EventLog,
    Toloka,
    MechanicalTurk,
    Appen,
    Zooniverse,
    Prodigy,
    Potato,
    LabelStudioJson,
    LabelStudioCsv,
    Argilla,
    NestedAnswers,
)
KNOWN_NAMES = (
    *TASK_NAMES,
    *WORKER_NAMES,
    *LABEL_NAMES,
    *(name for layout in LAYOUTS for name in (*layout.marks, *layout.task, *layout.worker)),
)


def layout_of(table: Table, options: ReadOptions) -> Layout:
    found = next((layout for layout in LAYOUTS if layout.fits(table, options)), Layout)
    if found is EventLog or not all(table.header.matches(name) for name in ("task", "worker", "label")):
        return found(table, options)
    reshaped = Layout(table, options)  # a platform's table that its user has given the plain names
    reshaped.status = found.status
    return reshaped
