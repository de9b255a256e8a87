<?xml version="1.0" encoding="UTF-8"?>
<net netclass="eDSPN" xmlns="http://timenet.tu-ilmenau.de/schema/eDSPN">
  <place id="0.1" initialMarking="3"><label text="up"/></place>
  <place id="0.10"><label text="down"/></place>
  <exponentialTransition id="0.2" delay="mttf" serverType="InfiniteServer"><label text="fail"/></exponentialTransition>
  <exponentialTransition id="0.3"><label text="repair"/></exponentialTransition>
  <arc fromNode="0.1" toNode="0.2"><inscription text="1"/></arc>
  <arc fromNode="0.2" toNode="0.10"/>
  <arc fromNode="0.10" toNode="0.3"/>
  <arc fromNode="0.3" toNode="0.1"/>
  <definition name="mttf" defType="int" expression="1/2*4"/>
  <measure name="outage" expression="#up=0"/>
</net>
