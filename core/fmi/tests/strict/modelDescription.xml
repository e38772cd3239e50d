<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Strict" guid=" {strict} " description="Integrates k u">
  <CoSimulation modelIdentifier="strict" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true"/>
  <TypeDefinitions>
    <SimpleType name="Angle"><Real unit="°" min="-360" max="360"/></SimpleType>
    <SimpleType name="Gear"><Enumeration><Item name="low" value="3"/><Item name="high" value="7"/></Enumeration></SimpleType>
  </TypeDefinitions>
  <DefaultExperiment startTime="0" stopTime="2" stepSize="0.1" tolerance="1e-5"/>
  <ModelVariables>
    <ScalarVariable name="time" valueReference="10" causality="independent"><Real/></ScalarVariable>
    <ScalarVariable name="x" valueReference="0" initial="exact"><Real declaredType="Angle" max="90" start="1"/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="8"><Real derivative="2" max="1.7976931348623157e308"/></ScalarVariable>
    <ScalarVariable name="u" valueReference="1" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="0" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="twice" valueReference="3" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="n" valueReference="0" causality="input" variability="discrete"><Integer start="-4"/></ScalarVariable>
    <ScalarVariable name="echo" valueReference="1" causality="output" variability="discrete"><Integer/></ScalarVariable>
    <ScalarVariable name="k" valueReference="2" causality="parameter" variability="tunable" description="Gain"><Real start="2"/></ScalarVariable>
    <ScalarVariable name="half_k" valueReference="7" causality="calculatedParameter" variability="tunable"><Real/></ScalarVariable>
    <ScalarVariable name="guess" valueReference="4" initial="approx"><Real start="5"/></ScalarVariable>
    <ScalarVariable name="limit" valueReference="9" variability="constant"><Real start="9"/></ScalarVariable>
    <ScalarVariable name="fault" valueReference="2" causality="parameter" variability="fixed"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="fault_time" valueReference="5" causality="parameter" variability="fixed"><Real start="0.25"/></ScalarVariable>
    <ScalarVariable name="resource" valueReference="6" causality="output" variability="discrete"><Real/></ScalarVariable>
    <ScalarVariable name="gear" valueReference="3" causality="input" variability="discrete"><Enumeration declaredType="Gear" start="7"/></ScalarVariable>
    <ScalarVariable name="gear_echo" valueReference="4" causality="output" variability="discrete"><Enumeration declaredType="Gear"/></ScalarVariable>
    <ScalarVariable name="on" valueReference="0" causality="input" variability="discrete"><Boolean start="true"/></ScalarVariable>
    <ScalarVariable name="off" valueReference="1" causality="output" variability="discrete"><Boolean/></ScalarVariable>
    <ScalarVariable name="label" valueReference="0" causality="parameter" variability="fixed"><String start="abc"/></ScalarVariable>
    <ScalarVariable name="remark" valueReference="1" causality="input" variability="discrete"><String start="de"/></ScalarVariable>
    <ScalarVariable name="length" valueReference="5" causality="output" variability="discrete"><Integer/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="5" dependencies=""/>
      <Unknown index="6" dependencies="1 2 4"/>
      <Unknown index="8"/>
      <Unknown index="15" dependencies=""/>
      <Unknown index="17" dependencies="16"/>
      <Unknown index="19" dependencies="18"/>
      <Unknown index="22" dependencies="21"/>
    </Outputs>
    <Derivatives><Unknown index="3"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>
