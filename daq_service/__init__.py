"""Data acquisition for flow test rigs.

The public interfaces are the `daq` command, the rig file and the MQTT topics. Modules of this
package are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
