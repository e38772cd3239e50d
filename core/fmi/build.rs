//! Compiles the logger's entry point: Rust cannot define a variadic function.

fn main() {
    const LOGGER: &str = "src/fmi2/logger.c";
    println!("cargo::rerun-if-changed={LOGGER}");
    cc::Build::new().file(LOGGER).compile("lockstep_fmi2_logger");
}
