"""Loaded by every Python process that a test starts, to bring about what no real record does.

A worker process aborts on opening a file called crash*, hangs on hang*, and is slow on slow*.
Each notes what it opens in the folder that BATCH_TRACE names.
"""

import json
import os
import sys
import time

IS_WORKER = any("import serve" in argument for argument in sys.orig_argv)
TRACE = os.environ["BATCH_TRACE"]


def note(record):
    from threadpoolctl import threadpool_info

    threads = [pool["num_threads"] for pool in threadpool_info()]
    with open(os.path.join(TRACE, f"{os.getpid()}.jsonl"), "a") as file:
        file.write(json.dumps({"record": record, "pid": os.getpid(), "threads": threads}) + "\n")


def slow_analysis(record, progress, **settings):
    from ecgbtd import EcgError
    from ecgbtd.tensor.notice import announce_compiling

    if "compiling" in record.name:
        announce_compiling()
    for step in range(60):
        time.sleep(0.1)
        progress(step / 60)
    raise EcgError("it reached its end")


def watch(event, arguments):
    is_network = event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple)
    if is_network and arguments[1][0] not in ("127.0.0.1", "::1"):
        note(f"network {arguments[1]}")
        raise RuntimeError(f"{arguments[1]} is not loopback")
    if event == "open" and IS_WORKER and str(arguments[0]).endswith(".hea"):
        name = os.path.basename(arguments[0])
        note(name)
        if name.startswith("crash"):
            os.abort()
        if name.startswith("slow"):
            sys.modules["ecgbtd.api"].analyze = slow_analysis
        while name.startswith("hang") and not os.path.exists(os.path.join(TRACE, "release")):
            time.sleep(0.2)


if os.environ.get("BATCH_WITHOUT_ECGBTD"):
    sys.modules["ecgbtd"] = None
if sys.platform != "win32":
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
sys.addaudithook(watch)
