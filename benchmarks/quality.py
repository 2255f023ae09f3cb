"""Whether a low grade goes with a large error: mixtures with smaller f waves and fewer leads."""

import sys
from itertools import pairwise

import database as db
import mixtures
import numpy as np
from scorecard import Scorecard, arguments
from separation import score

import ecgbtd

SIZES = (1.0, 0.4, 0.15)
LEAD_SETS = (db.LEADS, ("I", "II", "V1"), db.LEADS, ("II", "V1"))


def main() -> int:
    args = arguments(__doc__, count=24).parse_args()
    graded: dict[str, list[tuple[float, float, bool]]] = {"good": [], "fair": [], "poor": []}
    missed = 0
    for kind in mixtures.KINDS:
        for k, mix in enumerate(mixtures.mixtures(kind, args.count, args.seed, args.records)):
            leads, size = LEAD_SETS[k % len(LEAD_SETS)], SIZES[k % len(SIZES)]
            rows = [db.LEADS.index(lead) for lead in leads]
            ecg = mix.ecg - (1 - size) * mix.atrial
            result = ecgbtd.analyze(ecgbtd.Record(ecg[rows], mixtures.FS, leads))
            if not result.f_waves_found:
                missed += 1
                continue
            true = db.dominant_frequency(mix.atrial[db.LEADS.index("V1")], mixtures.FS)
            right = abs(result.dominant_frequency - true) < 0.25
            scores = score(result.atrial.signals, size * mix.atrial[rows])
            graded[result.quality.grade].append((*scores, right))
    print(f"No f waves found in {missed}.")
    errors = {}
    for grade, cases in graded.items():
        if cases:
            rho, error, right = np.transpose(cases)
            errors[grade] = np.median(error)
            print(
                f"{grade}: {len(cases)} cases; correlation {np.median(rho):.2f}, worst tenth "
                f"{np.percentile(rho, 10):.2f}; squared error {errors[grade]:.2f}; "
                f"frequency within 0.25 Hz in {right.mean():.0%}"
            )
    card = Scorecard()
    for better, worse in pairwise(errors):
        card.add(f"squared error, {worse} over {better}", errors[worse] / errors[better], 1.5)
    return card.close()


if __name__ == "__main__":
    sys.exit(main())
