"""The running service: joins acquisition, the engine, the store and MQTT."""
