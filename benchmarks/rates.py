"""Whether the PTB-XL records give the same frequency at 500 Hz and at 100 Hz."""

import sys

import database as db
from scorecard import Scorecard, arguments

import ecgbtd


def main() -> int:
    args, card, agreeing = arguments(__doc__, count=1000).parse_args(), Scorecard(), []
    for row in db.listing(args.records, ("af", "flutter"), ("ptb-xl-100hz",))[: args.count]:
        paths = row["path"], row["path"].replace("-100hz", "").replace("_lr", "_hr")
        slow, fast = (ecgbtd.analyze(args.records / path).dominant_frequency for path in paths)
        print(f"{paths[1]}: {fast:.2f} Hz, and {slow:.2f} Hz from 100 Hz")
        agreeing.append(abs(slow - fast) <= 0.25)
    share = sum(agreeing) / len(agreeing)
    card.add(f"within 0.25 Hz, of {len(agreeing)} records", share, round(10 / 12, 2))
    return card.close()


if __name__ == "__main__":
    sys.exit(main())
