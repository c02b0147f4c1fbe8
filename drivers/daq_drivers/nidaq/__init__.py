"""NI hardware through nidaqmx, with the local driver or an NI gRPC Device Server."""
