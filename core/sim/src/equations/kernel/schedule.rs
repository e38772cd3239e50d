//! Arranges a tape for native code: hoists what is fixed, cuts the rest into small statements, rolls like statements
//! into loops, and deals them out to functions of a bounded size.

use std::rc::Rc;

use lockstep_ir::{Binary, Function};

use super::tape::{Id, Kind, Map, Node, Place, Space, Tape};

/// In terms. Compile time grows faster than the size of a function.
const LARGEST_FUNCTION: usize = 1500;
const LARGEST_STATEMENT: usize = 64;
/// A shared value is computed again by each loop that needs it, if it is this small and has this few uses.
const LARGEST_REPEAT: usize = 12;
const MOST_REPEATS: u32 = 4;
const SHORTEST_LOOP: usize = 8;

/// How many systems come before a statement, and how long a chain of other statements.
type Rank = (u32, u32);

/// One operation of a statement in postfix order. Its place, if it has one, moves by `stride` in each round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub kind: Kind,
    pub stride: i32,
}

/// No round reads what another one writes.
#[derive(Debug)]
pub struct Statement {
    pub terms: Vec<Term>,
    pub rounds: usize,
}

#[derive(Debug)]
pub enum Part<F> {
    Function(F),
    Solve(u32, u32),
}

pub struct Schedule {
    /// Leaves the fixed values in [`Space::Work`].
    pub prelude: Tape,
    pub parts: Vec<Part<Vec<Statement>>>,
}

/// A statement whose operands have no places yet.
#[derive(Default)]
struct Draft<Shape = Rc<[Option<Kind>]>> {
    root: Id,
    /// In postfix order. An operand is `None` if it is fixed, and else a load from the start of its space.
    shape: Shape,
    /// The node of each term.
    nodes: Vec<Id>,
}

struct Scheduler<'a> {
    tape: &'a Tape,
    /// Whether a node is a statement of its own, whose value others load.
    cut: Vec<bool>,
    homes: Vec<Option<Place>>,
    hoisted: Vec<(Id, Place)>,
    work: usize,
    parts: Vec<Part<Vec<Statement>>>,
    /// Of the last function.
    size: usize,
}

pub fn schedule(tape: &Tape) -> Schedule {
    let (cut, mut roots) = cut(tape);
    let (homes, hoisted, parts) = (vec![None; cut.len()], Vec::new(), Vec::new());
    let mut scheduler = Scheduler { tape, cut, homes, hoisted, work: tape.work, parts, size: 0 };
    roots.sort_unstable();
    for peers in roots.chunk_by(|a, b| a.0 == b.0) {
        scheduler.peers(peers.iter().map(|&(_, root)| root));
    }
    let Scheduler { hoisted, work, parts, .. } = scheduler;
    let idle = Node { kind: Kind::Number(0), operands: Box::default(), fixed: true };
    let fixed = tape.nodes.iter().map(|node| if node.fixed { node } else { &idle }).cloned();
    let stores =
        hoisted.iter().map(|&(id, to)| Node { kind: Kind::Store(to, false), operands: [id].into(), fixed: false });
    Schedule { prelude: Tape { nodes: fixed.chain(stores).collect(), work }.pruned(), parts }
}

fn is_leaf(node: &Node) -> bool {
    node.fixed || node.operands.is_empty() && !node.kind.is_effect()
}

/// Which nodes are cut, and all statements, each with a rank that is above those of the statements that it reads.
fn cut(tape: &Tape) -> (Vec<bool>, Vec<(Rank, Id)>) {
    let count = tape.nodes.len();
    let mut uses = vec![0_u32; count];
    tape.nodes.iter().flat_map(|node| &node.operands).for_each(|&operand| uses[operand as usize] += 1);
    let (mut cut, mut sizes, mut levels) = (vec![false; count], vec![1; count], vec![0; count]);
    let (mut roots, mut segment) = (Vec::new(), 0);
    for (id, node) in tape.nodes.iter().enumerate().filter(|(_, node)| !is_leaf(node)) {
        let operands = node.operands.iter().map(|&operand| operand as usize);
        levels[id] = operands.clone().map(|it| levels[it] + u32::from(cut[it])).max().unwrap_or(0);
        let own = match node.kind {
            Kind::Call(Function::Abs) => 1,
            Kind::Call(_) | Kind::Binary(Binary::Power | Binary::Atan2) => LARGEST_REPEAT,
            Kind::Binary(Binary::Divide) => LARGEST_REPEAT / 2,
            Kind::External(..) => LARGEST_STATEMENT,
            _ => 1,
        };
        sizes[id] = own + operands.map(|it| if cut[it] { 1 } else { sizes[it] }).sum::<usize>();
        let largest = if uses[id] > 1 { LARGEST_REPEAT } else { LARGEST_STATEMENT };
        cut[id] = !node.kind.is_effect() && (sizes[id] > largest || uses[id] > MOST_REPEATS);
        if let Kind::Solve(..) = node.kind {
            roots.push(((segment, u32::MAX), id as Id));
            segment += 1;
        } else if cut[id] || node.kind.is_effect() {
            roots.push(((segment, levels[id]), id as Id));
        }
    }
    (cut, roots)
}

impl Scheduler<'_> {
    fn node(&self, id: Id) -> &Node {
        &self.tape.nodes[id as usize]
    }

    fn room(&mut self) -> Place {
        self.work += 1;
        Space::Work.at(self.work - 1)
    }

    /// Statements that may run in any order.
    fn peers(&mut self, roots: impl Iterator<Item = Id>) {
        let (mut group_of, mut groups) = (Map::<Rc<[_]>, usize>::default(), Vec::<Vec<Draft>>::new());
        let mut draft = Draft::<Vec<_>>::default();
        for root in roots {
            if let Kind::Solve(system, start) = self.node(root).kind {
                return self.parts.push(Part::Solve(system, start));
            }
            draft.root = root;
            draft.shape.clear();
            draft.nodes.clear();
            self.unfold(root, &mut draft);
            if self.cut[root as usize] {
                draft.shape.push(Some(Kind::Store(Space::Work.at(0), false)));
                draft.nodes.push(root);
            }
            let known = group_of.get_key_value(&draft.shape[..]).map(|(shape, &group)| (Rc::clone(shape), group));
            let (shape, group) = known.unwrap_or_else(|| {
                let shape = Rc::from(&draft.shape[..]);
                group_of.insert(Rc::clone(&shape), groups.len());
                groups.push(Vec::new());
                (shape, groups.len() - 1)
            });
            groups[group].push(Draft { root, shape, nodes: draft.nodes.clone() });
        }
        for mut group in groups {
            for draft in &group {
                if self.cut[draft.root as usize] {
                    self.homes[draft.root as usize] = Some(self.room());
                }
            }
            group.sort_by_key(|draft| self.place(draft, draft.nodes.len() - 1).map(|place| place.index));
            let mut rest = &group[..];
            while !rest.is_empty() {
                let (run, later) = rest.split_at(self.run_length(rest));
                self.statement(run);
                rest = later;
            }
        }
    }

    fn unfold(&self, id: Id, draft: &mut Draft<Vec<Option<Kind>>>) {
        let node = self.node(id);
        let shape = match node.kind {
            _ if node.fixed => None,
            _ if self.cut[id as usize] && id != draft.root => Some(Kind::Load(Space::Work.at(0))),
            kind => {
                node.operands.iter().for_each(|&operand| self.unfold(operand, draft));
                Some(relocated(kind, |place| place.space.at(0)))
            }
        };
        draft.shape.push(shape);
        draft.nodes.push(id);
    }

    /// Where a term that is not fixed loads or stores.
    fn place(&self, draft: &Draft, term: usize) -> Option<Place> {
        let id = draft.nodes[term];
        match (draft.shape[term]?, self.node(id).kind) {
            (_, Kind::Load(place) | Kind::Store(place, _)) => Some(place),
            (Kind::Load(_) | Kind::Store(..), _) => self.homes[id as usize],
            _ => None,
        }
    }

    fn stride(&self, pair: &[Draft], term: usize) -> i32 {
        let [from, to] = [0, 1].map(|it| self.place(&pair[it], term).map_or(0, |place| place.index as i32));
        to - from
    }

    /// How many of the first drafts make one statement.
    fn run_length(&self, drafts: &[Draft]) -> usize {
        let keeps_step =
            |pair: &&[Draft]| (0..pair[0].nodes.len()).all(|it| self.stride(pair, it) == self.stride(drafts, it));
        let length = 1 + drafts.windows(2).take_while(keeps_step).count();
        if length < SHORTEST_LOOP { 1 } else { length }
    }

    fn statement(&mut self, run: &[Draft]) {
        let first = &run[0];
        let term = |term: usize| {
            let id = first.nodes[term];
            if let Some(kind) = first.shape[term] {
                let kind = relocated(kind, |place| self.place(first, term).unwrap_or(place));
                return Term { kind, stride: if run.len() > 1 { self.stride(run, term) } else { 0 } };
            }
            if run.iter().all(|draft| draft.nodes[term] == id) {
                return Term { kind: self.fixed(id), stride: 0 };
            }
            let table = Space::Work.at(self.work);
            for draft in run {
                let place = self.room();
                self.hoisted.push((draft.nodes[term], place));
            }
            Term { kind: Kind::Load(table), stride: 1 }
        };
        let statement = Statement { terms: (0..first.nodes.len()).map(term).collect(), rounds: run.len() };
        let size = statement.terms.len() * run.len().min(SHORTEST_LOOP);
        self.size += size;
        match self.parts.last_mut() {
            Some(Part::Function(statements)) if self.size <= LARGEST_FUNCTION => statements.push(statement),
            _ => {
                self.parts.push(Part::Function(vec![statement]));
                self.size = size;
            }
        }
    }

    fn fixed(&mut self, id: Id) -> Kind {
        if self.node(id).operands.is_empty() {
            return self.node(id).kind;
        }
        Kind::Load(self.homes[id as usize].unwrap_or_else(|| {
            let place = self.room();
            self.hoisted.push((id, place));
            *self.homes[id as usize].insert(place)
        }))
    }
}

fn relocated(kind: Kind, to: impl FnOnce(Place) -> Place) -> Kind {
    match kind {
        Kind::Load(place) => Kind::Load(to(place)),
        Kind::Store(place, checked) => Kind::Store(to(place), checked),
        other => other,
    }
}
