"""Everything that is stored or sent: settings, records and results, as typed structs."""
