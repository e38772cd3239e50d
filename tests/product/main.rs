//! Tests of the whole product, in one binary so that it is linked once.

mod acausal;
mod bad_input;
mod command_line;
mod control;
mod events;
mod fmus;
mod manual;
mod masters;
mod monitors;
mod overture;
mod panel;
mod render;
mod rumoca;
mod studio;
mod support;
mod timeline;
mod track;
mod track_edits;
mod tramway;
mod water_tank;
mod window;
