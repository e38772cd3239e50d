fn main() {
    // The compiler notices a changed file by itself, but not a new one.
    println!("cargo::rerun-if-changed=../../assets/library/Control");
}
