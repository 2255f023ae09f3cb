"""Figures, the PDF and exports. Users reach them through the methods of `ecgbtd.Result`."""
