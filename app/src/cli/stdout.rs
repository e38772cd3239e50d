//! Standard output, kept for results alone.

use std::io::{self, Write};

/// Takes standard output. From then on, whatever else prints to it, such as an FMU's C code, goes to standard error.
#[cfg(unix)]
pub(super) fn take() -> Box<dyn Write> {
    use std::os::fd::AsFd;

    match io::stdout().as_fd().try_clone_to_owned() {
        Ok(own) if rustix::stdio::dup2_stdout(io::stderr()).is_ok() => Box::new(std::fs::File::from(own)),
        _ => Box::new(io::stdout()),
    }
}

#[cfg(not(unix))]
pub(super) fn take() -> Box<dyn Write> {
    Box::new(io::stdout())
}
