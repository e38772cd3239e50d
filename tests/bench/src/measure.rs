//! Processor time and memory, as Linux accounts for them.

use std::hint::black_box;

use crate::Result;

/// A turn repeats its work for about this long, in seconds, so that reading the clock does not count.
const TURN: f64 = 0.004;

/// The shortest time that some work has taken.
pub struct Best {
    pub seconds: f64,
    pub spent: f64,
    pub turns: usize,
}

impl Default for Best {
    fn default() -> Self {
        Self { seconds: f64::INFINITY, spent: 0.0, turns: 0 }
    }
}

impl Best {
    pub fn time<T>(&mut self, work: impl Fn() -> Result<T>) -> Result<()> {
        let repeats = (TURN / self.seconds).clamp(1.0, 1e4) as u32;
        let start = processor_time()?;
        for _ in 0..repeats {
            black_box(work()?);
        }
        let spent = processor_time()? - start;
        self.seconds = self.seconds.min(spent / f64::from(repeats));
        (self.spent, self.turns) = (self.spent + spent, self.turns + 1);
        Ok(())
    }
}

fn processor_time() -> Result<f64> {
    // The kernel brings the count up to date when the thread gives way.
    std::thread::yield_now();
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(counts.split(' ').next().unwrap_or_default().parse::<f64>()? * 1e-9)
}

/// The most memory that the process has held, in bytes.
pub fn peak_memory() -> Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("the kernel gives no peak memory")?;
    Ok(1024 * line.trim_end_matches("kB").trim().parse::<u64>()?)
}
