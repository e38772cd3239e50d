//! Gives each equation an unknown of its own. Nothing here recurses, since paths are as long as models are large.

use petgraph::graph::{DiGraph, NodeIndex};

pub struct Matching {
    pub unknown_of: Vec<Option<usize>>,
    pub row_of: Vec<Option<usize>>,
    /// For each unknown, the last search that came to it and the row that it came from.
    reached: Vec<(usize, usize)>,
    searches: usize,
}

/// Stands for the search, at an unknown from which no free one can ever be reached.
const DEAD_END: usize = usize::MAX;

impl Matching {
    /// A maximum matching. `candidates` lists, for each row, the unknowns that it could determine. From `optional` on,
    /// a row is matched only if that costs no earlier one its unknown. `seeds` are pairs to begin with.
    pub fn new(candidates: &[Vec<usize>], unknowns: usize, optional: usize, seeds: &[Option<usize>]) -> Self {
        let (unknown_of, row_of) = (vec![None; candidates.len()], vec![None; unknowns]);
        let mut matching = Self { unknown_of, row_of, reached: vec![(0, 0); unknowns], searches: 0 };
        for (row, seed) in seeds.iter().enumerate() {
            seed.filter(|it| candidates[row].contains(it)).into_iter().for_each(|it| matching.pair(row, it));
        }
        if seeds.is_empty() {
            matching.pair_greedily(&candidates[..optional]);
        }
        for row in 0..candidates.len() {
            if matching.unknown_of[row].is_some() {
                continue;
            }
            if let Err(rows) = matching.augment(row, |row| candidates[row].iter().copied()) {
                rows.iter().filter_map(|&it| matching.unknown_of[it]).for_each(|it| matching.reached[it].0 = DEAD_END);
            }
        }
        matching.reached.fill((0, 0));
        matching
    }

    fn pair(&mut self, row: usize, unknown: usize) {
        (self.unknown_of[row], self.row_of[unknown]) = (Some(unknown), Some(row));
    }

    /// Karp and Sipser's rule: a row or an unknown with one partner left takes it. Few long paths remain after that.
    fn pair_greedily(&mut self, candidates: &[Vec<usize>]) {
        let rows = candidates.len();
        let users = transpose(candidates, self.row_of.len());
        let mut left: Vec<_> = candidates.iter().chain(&users).map(Vec::len).collect();
        let mut forced: std::collections::VecDeque<_> = (0..left.len()).filter(|&node| left[node] == 1).collect();
        let mut rest = 0..rows;
        while let Some(node) = forced.pop_front().or_else(|| rest.next()) {
            let free = |&(row, unknown): &(usize, usize)| self.unknown_of[row].or(self.row_of[unknown]).is_none();
            let pair = match node.checked_sub(rows) {
                None => candidates[node].iter().map(|&unknown| (node, unknown)).find(free),
                Some(unknown) => users[unknown].iter().map(|&row| (row, unknown)).find(free),
            };
            let Some((row, unknown)) = pair else { continue };
            self.pair(row, unknown);
            for other in candidates[row].iter().map(|it| rows + it).chain(users[unknown].iter().copied()) {
                left[other] -= 1;
                forced.extend((left[other] == 1).then_some(other));
            }
        }
    }

    /// Finds an unknown for the row, or else returns the rows that compete with it, itself included.
    pub fn augment<I>(&mut self, start: usize, candidates: impl Fn(usize) -> I) -> Result<(), Vec<usize>>
    where
        I: Iterator<Item = usize>,
    {
        self.searches += 1;
        let (mut rows, mut next) = (vec![start], 0);
        while let Some(&row) = rows.get(next) {
            next += 1;
            for unknown in candidates(row) {
                if self.reached[unknown].0 >= self.searches {
                    continue;
                }
                self.reached[unknown] = (self.searches, row);
                if let Some(owner) = self.row_of[unknown] {
                    rows.push(owner);
                    continue;
                }
                let mut freed = Some(unknown);
                while let Some(unknown) = freed {
                    let row = self.reached[unknown].1;
                    self.row_of[unknown] = Some(row);
                    freed = self.unknown_of[row].replace(unknown);
                }
                return Ok(());
            }
        }
        Err(rows)
    }

    /// The rows that compete with the unmatched `rows` for too few unknowns, those included.
    pub fn rivals(&self, candidates: &[Vec<usize>], rows: Vec<usize>) -> Vec<usize> {
        closure(rows, candidates.len(), |row| candidates[row].iter().filter_map(|&it| self.row_of[it]))
    }

    /// The unknowns that share too few rows with the unmatched `unknowns`, those included.
    pub fn sharers(&self, candidates: &[Vec<usize>], unknowns: Vec<usize>) -> Vec<usize> {
        let rows = transpose(candidates, self.row_of.len());
        closure(unknowns, rows.len(), |unknown| rows[unknown].iter().filter_map(|&row| self.unknown_of[row]))
    }

    /// The sets of rows that must be solved together, each after those whose unknowns it `reads`.
    pub fn blocks<I: IntoIterator<Item = usize>>(&self, reads: impl Fn(usize) -> I) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.unknown_of.iter().map(|_| graph.add_node(())).collect();
        for row in (0..nodes.len()).filter(|&row| self.unknown_of[row].is_some()) {
            for source in reads(row).into_iter().filter_map(|unknown| self.row_of[unknown]) {
                graph.add_edge(nodes[row], nodes[source], ());
            }
        }
        let sorted = |block: Vec<NodeIndex>| {
            let mut rows: Vec<_> = block.into_iter().map(NodeIndex::index).collect();
            rows.sort_unstable();
            rows
        };
        petgraph::algo::kosaraju_scc(&graph).into_iter().map(sorted).collect()
    }
}

/// For each column, the rows that list it.
pub fn transpose(rows: &[Vec<usize>], columns: usize) -> Vec<Vec<usize>> {
    let mut users = vec![Vec::new(); columns];
    for (index, row) in rows.iter().enumerate() {
        row.iter().for_each(|&column| users[column].push(index));
    }
    users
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
