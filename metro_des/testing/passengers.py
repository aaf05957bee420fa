"""What must hold of the passengers."""

import numpy as np
import pandas as pd

from metro_des.run import Run
from metro_des.testing.refusal import refuse


def assert_first_come_first_served(run: Run) -> None:
    """Nobody boards before an earlier passenger for the same journey who wanted that train."""
    people, let_go = run.itineraries, run.record.log["let-go"]["passenger"]
    people = people[people["status"].isin(["completed", "waiting"])]
    people = people.sort_values("arrival", kind="stable")
    people = people.assign(boarding=people["boarding"].fillna(np.inf))
    wanted = people["boarding"].mask(people["passenger"].isin(let_go), -np.inf)
    latest = wanted.groupby([people["origin"], people["destination"]]).cummax()
    refuse(
        run,
        people[people["boarding"] < latest],
        "passenger {passenger} boards train {train} at {origin} at {boarding:.1f} s, "
        "ahead of someone who came earlier",
    )


def assert_passengers_accounted_for(run: Run) -> None:
    """Everyone has one outcome, and whoever boards is set down later by the same train."""
    log, people = run.record.log, run.itineraries
    who = "passenger {passenger} from {origin} at {arrival:.1f} s "
    outcomes = pd.Series(np.concatenate([log[k]["passenger"] for k in ("board", "give-up")]))
    twice = people["passenger"].duplicated() | people["passenger"].isin(
        outcomes[outcomes.duplicated()]
    )
    refuse(run, people[twice], who + "has two outcomes")
    rode = people[people["status"] == "completed"]
    in_order = (rode["wait"] >= 0) & (rode["in_vehicle"] > 0) & (rode["boarding"] < log.end)
    refuse(
        run, rode[~in_order], who + "boards at {boarding:.1f} s and alights at {alighting:.1f} s"
    )
    left = pd.Series(log["arrive"]["train"][log["alight"]["call"]], log["alight"]["passenger"])
    refuse(run, rode[rode["passenger"].map(left) != rode["train"]], who + "leaves another train")
    arrive = log["arrive"]
    counted = np.bincount(log["alight"]["call"], minlength=len(arrive["time"]))
    calls = pd.DataFrame({**arrive, "station": log.names(arrive["station"]), "counted": counted})
    message = "train {train} sets down {count} at {station} at {time:.1f} s, but {counted} alight"
    refuse(run, calls[counted != arrive["count"]], message)
