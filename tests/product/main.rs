//! Tests of the whole product, in one binary so that it is linked once.

mod fmus;
mod support;
mod water_tank;
