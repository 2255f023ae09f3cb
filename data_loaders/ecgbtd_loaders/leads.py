"""Names of leads, and which channels are ECG at all."""

import re

from .limits import MAX_LABEL
from .text import tidy

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
INDEPENDENT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
# Einthoven's and Goldberger's relations: the weights of I and II in each other limb lead.
LIMB_WEIGHTS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}
# The Cabrera display has aVR upside down.
INVERTED_AVR = "-aVR"

# SCP-ECG's lead numbers (EN 1064), which DICOM and ISO/IEEE 11073 have taken over.
_CODE_RUNS = {
    1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5 LA RA LL",
    24: "fI fE fC fA fM fF fH",
    61: "III aVR aVL aVF -aVR V8 V9 V8R V9R D A J",
}
CODED_LEADS = {
    code: name for first, run in _CODE_RUNS.items() for code, name in enumerate(run.split(), first)
}

_SPELLINGS = (
    {name.upper(): name for name in STANDARD_LEADS}
    | {prefix + name: name for prefix in "DL" for name in ("I", "II", "III")}
    | {"VR": "aVR", "VL": "aVL", "VF": "aVF", "AVRNEG": INVERTED_AVR, "-AVR": INVERTED_AVR}
)
_OTHER_LEAD = re.compile(
    r"V[1-9]R|V[7-9]|V|V?[XYZ]|ML(I{1,3}|[1-3])|MCL[1-6]?|MV[1-6]|C[MCSBH][1-6]|D[1-3]|A[SI]|ES"
)
_FILLER = re.compile(
    r"\b(MDC|[EC][CK]G|LEADS?|ABLEITUNG|D[EÉ]RIVA\w+|EINTHOVEN|GOLDBERGER|WILSON|FRANK|REF)\b"
)
_SAYS_ECG = re.compile(r"(?<![a-z])(e[ck]g|lead|electrocardiogra|[eé]lektrokardiogra)", re.I)
_NOT_ECG = re.compile(
    r"(?<![a-z])(eeg|e[om]g|resp|pleth|ppg|s[pa]o2|(et)?co2|n?i?bp|abp|art|cvp|pap|icp|press|"
    r"temp|hr|heart ?rate|pulse|rr|flow|airflow|thor|abd|snor|acc(el\w*)?|gyro|eda|gsr|pcg|scg|"
    r"marker|event|status|trigger|stim?|annot|label|quality|sqi|off|pace|position|chin|batt|"
    r"peaks?|beats?|time)(?![a-z])|^(resp|pleth|press|temp|thora|abdom|breath|annot)|"
    r"^(fp[12z]|[fpo][1-8z]|t[3-8]|c[34]-|cz|[lr]oc)(?![a-z0-9])",
    re.I,
)


def recognised(label: str) -> str | None:
    """The lead that a label names, if it names one."""
    words = label[:MAX_LABEL].upper().replace("_", " ").replace("−", "-")
    words = re.sub(r"^(E[CK]G|LEAD)[-:.]?(?=[IVAM])", "", words)
    words = _FILLER.sub(" ", words)
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", words)
    # The name stands before the brackets in "I (Einthoven)", and inside them in "ECG (II)".
    for text in (bare, words):
        key = re.sub(r"[\s()\[\]'\".:,]", "", text)
        if key == "-AVR" and not re.search(r"[A-Z]\s*-\s*AVR", label.upper()):
            return INVERTED_AVR
        if key.startswith("-") and label.lstrip().startswith("-"):
            return None
        key = key.strip("-")
        if key in _SPELLINGS:
            return _SPELLINGS[key]
        if _OTHER_LEAD.fullmatch(key):
            return key
    return None


def standard_lead_name(label: str) -> str:
    """The usual name of a lead: "aVR" for "MDC_ECG_LEAD_AVR". An unknown label stays as it is."""
    return recognised(label) or tidy(label[:MAX_LABEL])


def is_ecg(label: str) -> bool | None:
    """Whether a channel's label says that it is an ECG lead; None if it does not tell."""
    # EEG machines put their prefix on every channel, as in "EEG EKG1-REF".
    if _NOT_ECG.search(re.sub(r"(?i)^eeg\W+(?=e[ck]g)", "", label[:MAX_LABEL])):
        return False
    return True if recognised(label) or _SAYS_ECG.search(label) else None
