//! Results as CSV.

use std::io::{self, BufWriter, Write};

use lockstep_model::Time;
use lockstep_model::value::Shortest;
use lockstep_sim::plan::Column;
use lockstep_sim::trace::Trace;

pub(crate) struct CsvWriter<W: Write>(BufWriter<W>);

impl<W: Write> CsvWriter<W> {
    pub(crate) fn new(mut out: W, columns: &[Column]) -> io::Result<Self> {
        // Names may need quoting, and numbers never do.
        let mut header = csv::Writer::from_writer(&mut out);
        header.write_record(std::iter::once("time").chain(columns.iter().map(|column| column.name.as_str())))?;
        header.flush()?;
        drop(header);
        Ok(Self(BufWriter::with_capacity(1 << 16, out)))
    }

    pub(crate) fn row(&mut self, time: Time, values: impl Iterator<Item = f64>) -> io::Result<()> {
        write!(self.0, "{}", Shortest(time.seconds()))?;
        values.into_iter().try_for_each(|value| write!(self.0, ",{}", Shortest(value)))?;
        self.0.write_all(b"\n")
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn write_trace(trace: &Trace, out: impl Write) -> io::Result<()> {
    let mut writer = CsvWriter::new(out, trace.columns())?;
    for (row, &time) in trace.times().iter().enumerate() {
        writer.row(time, (0..trace.columns().len()).map(|column| trace.value(column, row)))?;
    }
    writer.flush()
}
