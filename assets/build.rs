fn main() {
    // The compiler notices a changed file by itself, but not a new one.
    for folder in ["blocks", "library", "templates", "../projects"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
