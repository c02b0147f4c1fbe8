apiVersion: 1
datasources:
  - name: daq
    uid: daq
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    isDefault: true
    jsonData:
      dbName: daq
      httpMode: POST
      timeInterval: 1s
    secureJsonData:
      password: $INFLUXDB_READ_PASSWORD
