"""Saying which invariant was broken, by whom, where and when."""

import pandas as pd

from metro_des.analysis.trajectories import links_under
from metro_des.run import Run


def refuse(run: Run, offenders: pd.DataFrame, message: str) -> None:
    """Fail with `message`, filled in from the first offending row, if there is one."""
    if offenders.empty:
        return
    row, log = offenders.iloc[0].to_dict(), run.record.log
    if "position" in row:
        (before,), (after,), (share,) = links_under(log, offenders[:1])
        near = log.stations[after if share > 0.5 else before]
        row["where"] = f"at {row['position']:.0f} m, near {near}, at {row['time']:.1f} s"
    more = f" (and {len(offenders) - 1:,} more)" if len(offenders) > 1 else ""
    raise AssertionError(message.format(**row) + more)
