"""The ward: what beds and stations say to each other over MQTT."""
