"""nidaqmx's stream reader in a loop, ten blocks a second. It does nothing with them."""

import sys

import grpc
import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType
from nidaqmx.stream_readers import AnalogMultiChannelReader


def main(address: str, channels: int, rate: int) -> None:
    connection = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
    with nidaqmx.Task(grpc_options=nidaqmx.GrpcSessionOptions(connection, "")) as task:
        for number in range(channels):
            task.ai_channels.add_ai_voltage_chan(f"Dev1/ai{number}", min_val=-10, max_val=10)
        task.timing.cfg_samp_clk_timing(
            rate, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=10 * rate
        )
        reader = AnalogMultiChannelReader(task.in_stream)
        reader.verify_array_shape = False
        block = np.empty((channels, rate // 10))
        task.start()
        print("reading", flush=True)
        while True:
            reader.read_many_sample(block, rate // 10)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
