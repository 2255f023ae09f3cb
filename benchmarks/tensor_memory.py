"""The peak memory of BTD-IRLS on the paper's 120 x 100 x 110 tensor, the tensor included.

It counts what Python and NumPy allocate, not the interpreter, the libraries or BLAS's buffers.
"""

import sys
import tracemalloc

import numpy as np
from scorecard import Scorecard, arguments

from ecgbtd import tensor

SHAPE = (120, 100, 110)


def main() -> int:
    args, card = arguments(__doc__, count=1).parse_args(), Scorecard()
    rng = np.random.default_rng(args.seed)
    tensor.btd_irls(rng.random((4, 4, 4)), 2, 2)  # So that late imports are not counted.
    for name, snr_db in (("10 dB", 10), ("no noise", None)):
        peaks = []
        for _ in range(args.count):
            y = sum(tensor.random_blocks(SHAPE, rng.integers(2, 9, 5), rng))
            y = y if snr_db is None else tensor.add_noise(y, snr_db, rng)
            tracemalloc.start()
            tensor.btd_irls(y, max_blocks=10, max_rank=10)
            peaks.append(1 + tracemalloc.get_traced_memory()[1] / y.nbytes)
            tracemalloc.stop()
        beside = f"the tensor has {y.nbytes / 1e6:.1f} MB"
        card.add(
            f"BTD-IRLS, {name}: peak over the tensor's size", max(peaks), high=4, beside=beside
        )
    return card.close()


if __name__ == "__main__":
    sys.exit(main())
