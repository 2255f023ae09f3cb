"""From a record to its atrial signal and indices. Users reach it through `ecgbtd.analyze`."""
