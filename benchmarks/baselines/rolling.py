"""What an engineer would write to find a nozzle's steady flows: pandas, PropsSI and fluids.

`python -m benchmarks.baselines.rolling LOG SAMPLES` prints each window's mean flow in kg/s.
"""

import sys

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI
from fluids.flow_meter import differential_pressure_meter_solver

PIPE, THROAT, TOLERANCE = 0.1023, 0.04, 0.01


def mass_flows(log):
    pressure, temperature = log["p1"].to_numpy() * 1e3, log["t1"].to_numpy() + 273.15
    density, viscosity, cp, cv = (
        PropsSI(name, "P", pressure, "T", temperature, "Nitrogen")
        for name in ("Dmass", "viscosity", "Cpmass", "Cvmass")
    )
    rows = (pressure, pressure - log["dp"].to_numpy() * 1e3, density, viscosity, cp / cv)
    return pd.Series(
        differential_pressure_meter_solver(
            D=PIPE, D2=THROAT, P1=p1, P2=p2, rho=rho, mu=mu, k=k, meter_type="long radius nozzle"
        )
        for p1, p2, rho, mu, k in zip(*(each.tolist() for each in rows), strict=True)
    )


def steady_means(log, samples):
    flow = mass_flows(log)
    seconds = (log["time"] - log["time"][0]).dt.total_seconds()
    window = flow.rolling(samples)
    mean, band = window.mean(), TOLERANCE * window.mean()
    slope = window.cov(seconds) / seconds.rolling(samples).var()
    drift = slope.abs() * (seconds - seconds.shift(samples - 1))
    passes = (window.max() - window.min() <= band) & (drift <= band / 2)
    last = -1
    for end in np.flatnonzero(passes):
        if end - samples >= last:
            last = end
            yield mean[end]


if __name__ == "__main__":
    for each in steady_means(pd.read_csv(sys.argv[1], parse_dates=["time"]), int(sys.argv[2])):
        print(float(each))
