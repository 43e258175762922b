"""Alarms' names where there is little room: the OLED's banner holds about 17 letters."""

_SHORT = {
    "vf": "V-fib",
    "vt": "V-tach",
    "extreme_brady": "Extreme brady",
    "extreme_tachy": "Extreme tachy",
    "no_capture": "No capture",
    "svt": "SVT",
    "af": "A-fib",
    "pvc_run": "PVC run",
    "pvc_rate": "PVC rate",
    "qtc_change": "QTc change",
    "temp_low": "Temp low",
    "temp_high": "Temp high",
    "resp_fault": "No resp signal",
    "noise": "Cannot analyse",
    "sampling_fault": "Samples lost",
    "bigeminy": "Bigeminy",
    "qt_unmatched": "Check T end",
    "qt_algorithm": "QT failed",
    "sensor_fault": "Sensor fault",
    "battery_critical": "Battery v. low",
    "link_down": "No station link",
}


def short_name(name: str, text: str) -> str:
    return _SHORT.get(name, text)
