"""Numbers that loggers write in place of a reading."""

import numpy as np

from daq_service.logs.table import OVERLOAD
from daq_service.readings import Floats

# SCPI has 9.9e37 for an overload and 9.91e37 for no number, and Hioki 7.77777e99 and the like.
_NO_READING_FROM = 1e30
_NINES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999, 99999999]
# Yokogawa's, Campbell's, Onset's, Fluke's, and the ends of an integer's range.
_OTHERS = [999999999, 7999, 6999, 888.88, 888.9, 1e9, 9e9, 32767, 32768, 65535, 2**31 - 1, 2**31]
_SENTINELS = np.array([*_NINES, *_OTHERS])
_FAR = 3.0
_NEVER_A_READING = 99999999


class OverloadScreen:
    """For one column. 9999 is a sentinel among temperatures, but a reading among speeds."""

    def __init__(self) -> None:
        self._largest = 0.0

    def __call__(self, values: Floats) -> Floats:
        sizes = np.abs(values)
        largest = np.fmax.reduce(sizes, initial=0.0)
        if largest < _SENTINELS.min() or largest <= _FAR * self._largest:
            self._largest = max(self._largest, largest)
            return values
        huge, suspect = (sizes >= _NO_READING_FROM) & (sizes < np.inf), np.isin(sizes, _SENTINELS)
        ordinary = sizes[(sizes < _NO_READING_FROM) & ~suspect]
        self._largest = ordinary.max(initial=self._largest)
        if self._largest or len(ordinary):
            suspect &= sizes > _FAR * self._largest
        else:
            suspect &= (values < 0) | (sizes >= _NEVER_A_READING)
        return np.where(huge | suspect, OVERLOAD, values)
