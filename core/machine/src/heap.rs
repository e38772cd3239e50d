//! Static fields and objects, as slots of one arena. An object is the number of the slot before its fields.

use lockstep_ir::objects::{ClassId, CounterId, FieldId, Program};

use crate::value::{ObjectId, Value};
use crate::{Code, Cpu};

/// Of the objects and their fields together.
pub const MOST_SLOTS: usize = 1 << 24;
/// So many objects are made between two collections, at least.
const LEAST_GROWTH: usize = 1024;

/// Where a field is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(pub(crate) u32);

/// Native code relies on the layout.
#[derive(Clone, Default)]
#[repr(C)]
pub struct Slot {
    /// Before an object's fields: its CPU, or `nil`.
    pub value: Value,
    /// What a transaction has done to it. Before an object's fields: twice its class, and 1 more once it is constructed.
    pub mark: u32,
    /// How far after its object it is, or 0 if it is static. Before an object's fields: the index of its record.
    pub link: u32,
}

/// The calls of an operation.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub requested: u64,
    pub activated: u64,
    pub finished: u64,
}

#[derive(Clone)]
pub struct Record {
    pub id: ObjectId,
    pub serial: u64,
    /// The object that it moves with.
    pub creator: Option<ObjectId>,
    pub is_pinned: bool,
    pub counts: Vec<(CounterId, Counts)>,
    is_free: bool,
    is_reached: bool,
}

#[derive(Clone)]
pub struct Heap {
    pub slots: Vec<Slot>,
    pub records: Vec<Record>,
    /// Those of static operations.
    pub counts: Vec<(CounterId, Counts)>,
    /// For each class.
    free: Vec<Vec<ObjectId>>,
    made: u64,
    /// The number of objects made at which a collection is due.
    due: u64,
    /// Kept for its room.
    pub open: Vec<ObjectId>,
}

impl Heap {
    pub fn new(code: &Code) -> Self {
        let (slots, free) = (vec![Slot::default(); code.statics.len()], vec![Vec::new(); code.program().classes.len()]);
        Self {
            slots,
            records: Vec::new(),
            counts: Vec::new(),
            free,
            made: 0,
            due: LEAST_GROWTH as u64,
            open: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn head(&self, object: ObjectId) -> &Slot {
        &self.slots[object.0 as usize]
    }

    #[inline(always)]
    pub fn class_of(&self, object: ObjectId) -> ClassId {
        ClassId(self.head(object).mark >> 1)
    }

    #[inline(always)]
    pub fn cpu_of(&self, object: ObjectId) -> Cpu {
        if let Value::Object(cpu) = self.head(object).value { Some(cpu) } else { None }
    }

    pub fn is_constructed(&self, object: ObjectId) -> bool {
        self.head(object).mark & 1 == 1
    }

    pub fn construct(&mut self, object: ObjectId) {
        self.slots[object.0 as usize].mark |= 1;
    }

    pub fn record(&self, object: ObjectId) -> &Record {
        &self.records[self.head(object).link as usize]
    }

    pub fn record_mut(&mut self, object: ObjectId) -> &mut Record {
        &mut self.records[self.slots[object.0 as usize].link as usize]
    }

    /// The object that has a field's slot.
    pub fn owner(&self, slot: u32) -> Option<ObjectId> {
        let offset = self.slots[slot as usize].link;
        (offset > 0).then(|| ObjectId(slot - offset))
    }

    pub fn field_at(&self, code: &Code, slot: u32) -> FieldId {
        match self.owner(slot) {
            Some(object) => code.program()[self.class_of(object)].fields[(slot - object.0 - 1) as usize],
            None => code.statics[slot as usize],
        }
    }

    pub fn allocate(&mut self, program: &Program, class: ClassId, creator: Option<ObjectId>, cpu: Cpu) -> ObjectId {
        let id = self.free[class.index()].pop().unwrap_or_else(|| {
            let (id, link) = (ObjectId(self.slots.len() as u32), self.records.len() as u32);
            let links = [link].into_iter().chain(1..=program[class].fields.len() as u32);
            self.slots.extend(links.map(|link| Slot { link, ..Slot::default() }));
            let counts = Vec::new();
            self.records.push(Record {
                id,
                serial: 0,
                creator,
                is_pinned: false,
                counts,
                is_free: true,
                is_reached: false,
            });
            id
        });
        self.made += 1;
        let (serial, head) = (self.made, &mut self.slots[id.0 as usize]);
        (head.value, head.mark) = (cpu.map_or(Value::Nil, Value::Object), class.0 << 1);
        let record = self.record_mut(id);
        (record.serial, record.creator, record.is_free) = (serial, creator, false);
        id
    }

    /// Moves an object, and those that it has made. Gives how many it looked at.
    pub fn deploy(&mut self, object: ObjectId, cpu: ObjectId) -> usize {
        self.record_mut(object).creator = None;
        self.slots[object.0 as usize].value = Value::Object(cpu);
        let since = self.record(object).serial;
        let later = self.records.iter().filter(|record| !record.is_free && record.serial > since);
        let mut later: Vec<_> = later.filter_map(|record| Some((record.serial, record.id, record.creator?))).collect();
        later.sort_unstable();
        for (_, id, creator) in later {
            self.slots[id.0 as usize].value = self.head(creator).value.clone();
        }
        self.records.len()
    }

    /// Whether it is on a CPU in its own right, and not with its creator.
    pub fn is_deployed(&self, object: ObjectId) -> bool {
        self.record(object).creator.is_none() && matches!(self.slots[object.0 as usize].value, Value::Object(_))
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.made >= self.due
    }

    /// Frees all that cannot be reached from static fields, pinned objects and those in [`Self::open`].
    pub fn collect(&mut self, code: &Code) {
        let (mut open, mut work) = (std::mem::take(&mut self.open), 0);
        let mut scan = |slots: &[Slot], open: &mut Vec<ObjectId>| {
            for slot in slots {
                work += 1 + slot.value.parts().map_or(0, |parts| parts.weight() as usize);
                slot.value.each_object(&mut |object| open.push(object));
            }
        };
        let fields = |heap: &Self, id: ObjectId| {
            id.0 as usize + 1..id.0 as usize + 1 + code.program()[heap.class_of(id)].fields.len()
        };
        scan(&self.slots[..code.statics.len()], &mut open);
        open.extend(self.records.iter().filter(|record| record.is_pinned).map(|record| record.id));
        while let Some(id) = open.pop() {
            if !std::mem::replace(&mut self.record_mut(id).is_reached, true) {
                scan(&self.slots[fields(self, id)], &mut open);
            }
        }
        for index in 0..self.records.len() {
            if self.records[index].is_reached {
                self.skip_lost_creators(self.records[index].id);
            }
        }
        for index in 0..self.records.len() {
            let record = &mut self.records[index];
            if !std::mem::take(&mut record.is_reached) && !std::mem::replace(&mut record.is_free, true) {
                record.counts.clear();
                let id = record.id;
                let (class, fields) = (self.class_of(id), fields(self, id));
                self.slots[fields].iter_mut().for_each(|slot| (slot.value, slot.mark) = (Value::Undefined, 0));
                self.free[class.index()].push(id);
            }
        }
        self.due = self.made + LEAST_GROWTH.max(work / 4).max(self.records.len() / 2) as u64;
        self.open = open;
    }

    /// Makes an object move with the nearest of its creators that stays. Those in between learn the way too.
    fn skip_lost_creators(&mut self, id: ObjectId) {
        let mut nearest = self.record(id).creator;
        while let Some(lost) = nearest.filter(|creator| !self.record(*creator).is_reached) {
            nearest = self.record(lost).creator;
        }
        let mut next = Some(id);
        while let Some(link) = next.filter(|_| next != nearest) {
            next = std::mem::replace(&mut self.record_mut(link).creator, nearest);
        }
    }

    pub fn counts(&self, object: Option<ObjectId>, counter: CounterId) -> Counts {
        let all = object.map_or(&self.counts, |object| &self.record(object).counts);
        all.iter().find(|(id, _)| *id == counter).map_or_else(Counts::default, |(_, counts)| *counts)
    }

    pub fn counts_mut(&mut self, object: Option<ObjectId>, counter: CounterId) -> &mut Counts {
        let all = match object {
            Some(object) => &mut self.record_mut(object).counts,
            None => &mut self.counts,
        };
        let at = all.iter().position(|(id, _)| *id == counter).unwrap_or_else(|| {
            all.push((counter, Counts::default()));
            all.len() - 1
        });
        &mut all[at].1
    }
}
