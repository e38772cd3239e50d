//! Where a Jacobian has entries, and how to find them all from few directions.

use super::tape::{Id, Kind, Place, Space, Tape};

/// Colouring is given up if it would take more steps than this.
const MOST_EFFORT: usize = 200_000_000;

/// Where a matrix has entries, as compressed sparse columns.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// Where each column begins in `rows`, and where the last one ends.
    pub starts: Vec<usize>,
    /// Ascending within a column.
    pub rows: Vec<usize>,
}

impl Pattern {
    /// The index, the row and the column of each entry.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let column =
            move |(column, ends): (usize, &[usize])| (ends[0]..ends[1]).map(move |it| (it, self.rows[it], column));
        self.starts.windows(2).enumerate().flat_map(column)
    }
}

#[derive(Debug)]
pub struct Colouring {
    pub pattern: Pattern,
    height: usize,
    /// Columns that share no row.
    groups: Vec<Vec<usize>>,
}

/// Working memory for [`Colouring::fill`].
#[derive(Clone, Debug, Default)]
pub struct Probe {
    direction: Vec<f64>,
    response: Vec<f64>,
    point: Vec<f64>,
}

/// For each output of a tape, the inputs that it depends on.
fn dependencies(tape: &Tape, height: usize) -> Vec<Vec<usize>> {
    let (mut solver_of, mut outputs) = (vec![0; tape.work], vec![0; height]);
    let mut depends = vec![false; tape.nodes.len()];
    for (id, node) in tape.nodes.iter().enumerate() {
        match node.kind {
            Kind::Solve(_, start) => solver_of[start as usize..][..node.operands.len()].fill(id as Id),
            Kind::Store(Place { space: Space::Output, index }, _) => outputs[index as usize] = id as Id,
            _ => {}
        }
        depends[id] = matches!(node.kind, Kind::Load(Place { space: Space::Input | Space::Work, .. }))
            || node.operands.iter().any(|&operand| depends[operand as usize]);
    }
    let (mut seen, mut stack) = (vec![usize::MAX; tape.nodes.len()], Vec::new());
    let row = |(row, output)| {
        let mut columns = Vec::new();
        stack.push(output);
        while let Some(id) = stack.pop().map(|id| id as usize) {
            match tape.nodes[id].kind {
                _ if !depends[id] || std::mem::replace(&mut seen[id], row) == row => {}
                Kind::Load(Place { space: Space::Work, index }) => stack.push(solver_of[index as usize]),
                Kind::Load(place) => columns.push(place.index as usize),
                _ => stack.extend(&tape.nodes[id].operands),
            }
        }
        columns
    };
    outputs.into_iter().enumerate().map(row).collect()
}

impl Colouring {
    /// Of a tape from a direction to the slopes in it.
    pub fn new(tape: &Tape, height: usize, width: usize, with_diagonal: bool) -> Self {
        let mut rows = dependencies(tape, height);
        let mut columns = vec![Vec::new(); width];
        for (index, row) in rows.iter_mut().enumerate() {
            if with_diagonal && !row.contains(&index) {
                row.push(index);
            }
            row.iter().for_each(|&column| columns[column].push(index));
        }
        let dense = rows.iter().any(|row| row.len() == width)
            || rows.iter().map(|row| row.len().pow(2)).sum::<usize>() > MOST_EFFORT;
        let (mut groups, mut colours, mut barred) = (Vec::<Vec<usize>>::new(), Vec::new(), vec![usize::MAX; width]);
        let mut pattern = Pattern { starts: vec![0], rows: Vec::new() };
        for (index, column) in columns.into_iter().enumerate() {
            let mut colour = groups.len();
            if !dense {
                let neighbours = column.iter().flat_map(|&row| &rows[row]).filter_map(|&other| colours.get(other));
                neighbours.for_each(|&taken: &usize| barred[taken] = index);
                colour = barred.iter().position(|&by| by != index).unwrap_or(colour);
            }
            groups.resize_with(groups.len().max(colour + 1), Vec::new);
            groups[colour].push(index);
            colours.push(colour);
            pattern.rows.extend(column);
            pattern.starts.push(pattern.rows.len());
        }
        Self { pattern, height, groups }
    }

    /// Finds the entries from how the rows `respond` to moving each column by its `step`. It stops if they do not.
    fn fill(
        &self,
        (direction, response): (&mut Vec<f64>, &mut Vec<f64>),
        values: &mut [f64],
        step: impl Fn(usize) -> f64,
        mut respond: impl FnMut(&[f64], &mut [f64]) -> bool,
    ) -> bool {
        let Pattern { starts, rows } = &self.pattern;
        direction.clear();
        direction.resize(starts.len() - 1, 0.0);
        response.resize(self.height, 0.0);
        self.groups.iter().all(|group| {
            group.iter().for_each(|&column| direction[column] = step(column));
            let responded = respond(direction, response);
            for &column in group {
                let step = std::mem::take(&mut direction[column]);
                (starts[column]..starts[column + 1]).for_each(|entry| values[entry] = response[rows[entry]] / step);
            }
            responded
        })
    }

    /// From the `slopes` in a direction. Says whether they were all known.
    pub fn exact(
        &self,
        probe: &mut Probe,
        values: &mut [f64],
        mut slopes: impl FnMut(&[f64], &mut [f64]) -> bool,
    ) -> bool {
        if self.pattern.starts == [0, self.height] {
            return slopes(&[1.0], values);
        }
        self.fill((&mut probe.direction, &mut probe.response), values, |_| 1.0, slopes)
    }

    /// From differences of a `function`, which is `here` at `point`. They go backwards where it fails forwards.
    pub fn differences<E>(
        &self,
        probe: &mut Probe,
        values: &mut [f64],
        (point, here): (&[f64], &[f64]),
        step: impl Fn(usize) -> f64,
        mut function: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (Probe { direction, response, point: moved }, mut result) = (probe, Ok(()));
        let exact_step = |column: usize| (point[column] + step(column)) - point[column];
        self.fill((direction, response), values, exact_step, |direction, response| {
            [1.0, -1.0].into_iter().any(|sign| {
                moved.clear();
                moved.extend(point.iter().zip(direction).map(|(value, step)| value + sign * step));
                result = function(moved, response);
                response.iter_mut().zip(here).for_each(|(there, here)| *there = sign * (*there - here));
                result.is_ok()
            })
        });
        result
    }
}
