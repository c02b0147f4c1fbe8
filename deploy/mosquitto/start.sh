#!/bin/sh
# Hashes the passwords in the environment, which keeps them off every command line.
set -eu
umask 077
cat > /tmp/mosquitto.passwords <<END
$RIG_NAME:$MQTT_RIG_PASSWORD
viewer:$MQTT_VIEWER_PASSWORD
operator:$MQTT_OPERATOR_PASSWORD
END
mosquitto_passwd -U /tmp/mosquitto.passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
