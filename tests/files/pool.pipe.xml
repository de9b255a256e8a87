<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml>
  <net id="pool">
    <definition id="r1" name="lambda" expression="0.5"/>
    <place id="P0"><name><value>up</value></name><initialMarking><value>Default,3</value></initialMarking></place>
    <place id="P1"><name><value>down</value></name><initialMarking><value></value></initialMarking><capacity><value>0</value></capacity></place>
    <transition id="fail">
      <timed><value>true</value></timed><infiniteServer><value>true</value></infiniteServer>
      <rate><value>9</value></rate><toolspecific tool="PIPE" rateDefinition="r1"/>
    </transition>
    <transition id="repair"><timed><value>true</value></timed><rate><value>1.0</value></rate></transition>
    <arc source="P0" target="fail"><inscription><value>Default,1</value></inscription></arc>
    <arc source="fail" target="P1"><inscription><value>1</value></inscription><type value="regular"/></arc>
    <arc source="P1" target="repair"><inscription><value>Default,1,Red,0</value></inscription></arc>
    <arc source="repair" target="P0"><inscription><value>Default,1</value></inscription></arc>
  </net>
</pnml>
