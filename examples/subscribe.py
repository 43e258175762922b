"""Print each bed's heart rate, and its first lead in mV: python subscribe.py HOST PORT"""

import json, struct, sys  # noqa: E401, I001
from paho.mqtt import subscribe


def show(_client, _data, message):
    if message.topic.endswith("/vitals"):
        print(message.topic, json.loads(message.payload)["hr"], flush=True)
    elif message.topic.endswith("/wave/0"):
        scale, *counts = struct.unpack(f"<24xf{len(message.payload) // 2 - 14}h", message.payload)
        print(message.topic, [None if n == -32768 else round(n * scale, 3) for n in counts], flush=True)


subscribe.callback(show, "bedside/v1/#", hostname=sys.argv[1], port=int(sys.argv[2]))
