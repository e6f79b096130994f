"""Typed changes to a network's text. They take SI, write the file's units, and touch only their own lines.

A line that an edit takes out becomes a comment, so that the user can see what was there.
"""

from wdn_pymoo.network._edits._demands import (
    AddDemand,
    ScaleDemands,
    SetDemand,
    SetEmitter,
    SwapDemandPatterns,
    demand_patterns,
)
from wdn_pymoo.network._edits._draft import Draft, Edit, put_rows, section_name
from wdn_pymoo.network._edits._links import (
    AddCheckValve,
    NewPipe,
    NewPump,
    NewValve,
    SetEnds,
    SetPipe,
    SetPumpCurve,
)
from wdn_pymoo.network._edits._nodes import AddTank, NewJunction, NewReservoir, SetTank, TankToReservoir
from wdn_pymoo.network._edits._operation import (
    CopyOperation,
    NewControl,
    ReleaseLinks,
    RemoveControls,
    SetControlLevel,
    SetPattern,
    SetSpeedPattern,
    SetStatus,
    without_links,
)
from wdn_pymoo.network._edits._options import (
    RemoveStatistic,
    SetDemandCharge,
    SetOption,
    SetPrice,
    SetTime,
    StartLater,
)
from wdn_pymoo.network._edits._removal import RemoveElements, RemoveOperation
