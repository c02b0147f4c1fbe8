<?xml version="1.0" encoding="UTF-8"?>
<!-- For WinSW 2, saved beside this file as daq-service.exe. %BASE% is their folder. -->
<service>
  <id>daq</id>
  <name>daq-service</name>
  <description>Data acquisition for a flow test rig</description>

  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-P -m daq_service run "%BASE%\rig\rig.toml"</arguments>
  <workingdirectory>%BASE%\rig</workingdirectory>
  <env name="PYTHONUTF8" value="1"/>

  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <startmode>Automatic</startmode>
  <!-- Instrument drivers have services of their own, which start first. -->
  <delayedAutoStart/>
  <onfailure action="restart" delay="5 sec"/>

  <!-- Ctrl-C goes to the daemon, which delivers its last results before it stops its children. -->
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <stoptimeout>30 sec</stoptimeout>

  <logpath>%BASE%\rig\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>8</keepFiles>
  </log>
</service>
