//! Gives each equation an unknown of its own. Nothing here recurses, since paths are as long as models are large.

/// A maximum matching in which an earlier row is never given up for a later one.
pub struct Matching<'a> {
    candidates: &'a [Vec<usize>],
    pub unknown_of: Vec<Option<usize>>,
    pub row_of: Vec<Option<usize>>,
}

impl<'a> Matching<'a> {
    /// `candidates` lists, for each row, the unknowns that it could determine.
    pub fn new(candidates: &'a [Vec<usize>], unknowns: usize) -> Self {
        let mut matching = Self { candidates, unknown_of: vec![None; candidates.len()], row_of: vec![None; unknowns] };
        let mut reached = vec![(usize::MAX, 0); unknowns];
        (0..candidates.len()).for_each(|row| matching.augment(row, &mut reached));
        matching
    }

    /// `reached` holds, for each unknown, the last search that came to it and the row that it came from.
    fn augment(&mut self, start: usize, reached: &mut [(usize, usize)]) {
        let mut queue = std::collections::VecDeque::from([start]);
        while let Some(row) = queue.pop_front() {
            for &unknown in &self.candidates[row] {
                if reached[unknown].0 == start {
                    continue;
                }
                reached[unknown] = (start, row);
                if let Some(owner) = self.row_of[unknown] {
                    queue.push_back(owner);
                    continue;
                }
                let mut freed = Some(unknown);
                while let Some(unknown) = freed {
                    let row = reached[unknown].1;
                    self.row_of[unknown] = Some(row);
                    freed = self.unknown_of[row].replace(unknown);
                }
                return;
            }
        }
    }

    /// The rows that compete with the unmatched `rows` for too few unknowns, those included.
    pub fn rivals(&self, rows: Vec<usize>) -> Vec<usize> {
        closure(rows, self.candidates.len(), |row| self.candidates[row].iter().filter_map(|&it| self.row_of[it]))
    }

    /// The unknowns that share too few rows with the unmatched `unknowns`, those included.
    pub fn sharers(&self, unknowns: Vec<usize>) -> Vec<usize> {
        let mut rows = vec![Vec::new(); self.row_of.len()];
        for (row, candidates) in self.candidates.iter().enumerate() {
            candidates.iter().for_each(|&unknown| rows[unknown].push(row));
        }
        closure(unknowns, rows.len(), |unknown| rows[unknown].iter().filter_map(|&row| self.unknown_of[row]))
    }
}

/// All that can be reached from `seeds`, in ascending order.
pub fn closure<I: Iterator<Item = usize>>(mut seeds: Vec<usize>, size: usize, next: impl Fn(usize) -> I) -> Vec<usize> {
    let mut seen = vec![false; size];
    while let Some(item) = seeds.pop() {
        if !std::mem::replace(&mut seen[item], true) {
            seeds.extend(next(item));
        }
    }
    (0..size).filter(|&item| seen[item]).collect()
}
