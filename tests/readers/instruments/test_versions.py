"""Older versions of the instruments' files, on invented rows."""

from tests.support.folding import T0
from tests.support.reading import rows_of


def test_a_picarro_with_older_software_has_no_epoch(tmp_path):
    text = "DATE TIME FRAC_DAYS_SINCE_JAN1 ALARM_STATUS CO2_sync\n"
    text += "".join(f"2010-05-24 09:00:0{s}.000 143.375 0 420\n" for s in range(3))
    assert rows_of(tmp_path, text, "station").get("co2_ppm").tolist() == [420] * 3


def test_an_older_sunset_has_other_headers(tmp_path):
    text = "Sample ID,Thermal/Optical OC (ugC/LCm^3),Thermal/Optical EC (ugC/LCm^3),"
    text += "BC (ugC/LCm^3),Start Date/Time\n"
    text += "".join(f"RT,4,1,9,5/4/2026 {hour}:00:00 AM\n" for hour in (2, 3, 4))
    rows = rows_of(tmp_path, text, "station")
    assert (rows.start_s, rows.get("oc_ug_m3")[0], rows.get("ec_ug_m3")[0]) == (T0, 4, 1)


def test_an_older_microaeth_has_date_and_time_apart(tmp_path):
    text = "Datum ID,Session ID,Timezone offset (mins),Date local (yyyy/MM/dd),"
    text += "Time local (hh:mm:ss),IR BC1\n"
    text += "".join(f"{s},1,480,2026/05/04,10:00:0{s},2000\n" for s in range(3))
    rows = rows_of(tmp_path, text, "station")
    assert (rows.start_s, rows.get("bc_ug_m3")[0]) == (T0, 2)
