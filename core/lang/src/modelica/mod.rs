//! Equation blocks in Modelica syntax.
