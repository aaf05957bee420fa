"""What each reading of Singh, Hörcher and Graham (2023) does to the gap in the best MDP.

It takes about a quarter of an hour on two cores.

    python scenarios/victoria_readings.py [REPLICATIONS]
"""

import sys

from metro_des.studies.victoria.readings import READINGS, try_reading


def main(replications: int = 3) -> None:
    for name, reading in READINGS.items():
        found = try_reading(reading, replications=replications)
        print(
            f"{name}:", ", ".join(f"{key} {value:.4g}" for key, value in found.items()), flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
