"""A file's text in plain EPANET, as a user would run it."""

import tempfile
from pathlib import Path

import pandas as pd
from wntr.epanet.toolkit import ENepanet


def pressures(content, nodes):
    """In m, by the time of every step and by node. A tank's is its level."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "town.inp")).write_text(content)
        toolkit = ENepanet(version=2.2)
        toolkit.ENopen(str(path), str(path.with_suffix(".rpt")), "")
        metres = 1 if toolkit.ENgetflowunits() >= 5 else 0.3048
        places = [toolkit.ENgetnodeindex(node) for node in nodes]
        toolkit.ENopenH()
        toolkit.ENinitH(0)
        rows, value = {}, toolkit.ENgetnodevalue
        while True:
            time = toolkit.ENrunH()
            rows[time] = [metres * (value(place, 10) - value(place, 0)) for place in places]
            if not toolkit.ENnextH():
                break
        toolkit.ENclose()
    return pd.DataFrame.from_dict(rows, "index", columns=nodes)
