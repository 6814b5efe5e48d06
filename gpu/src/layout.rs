//! A sparse matrix as a GPU wants it: sliced ELLPACK, with long lines split.
//!
//! A *line* is a row or a column. Lines are sorted by length and stored in slices of [`SLICE`],
//! entry by entry across the slice. So neighbouring threads read neighbouring words, and end
//! together.
//!
//! A line longer than [`LONGEST`] is cut into *pieces*. An earlier pass stores each piece's product
//! behind the operand vector, and the line becomes the sum of those. If that sum is too long, it is
//! cut again.

use longeron_lp_kernels::Lists;

pub const SLICE: usize = 32;
const LONGEST: usize = 64;

type Line = Vec<(u32, f64)>;

/// The order of one side's variables on the device.
pub struct Order {
    /// The variable at each place, and the place of each variable.
    pub variables: Vec<u32>,
    pub places: Vec<u32>,
}

impl Order {
    pub fn new(lists: &Lists) -> Self {
        let mut variables: Vec<u32> = (0..lists.len() as u32).collect();
        variables.sort_by_key(|&variable| uncut_length(lists.get(variable as usize).len()));
        let mut places = vec![0; variables.len()];
        for (place, &variable) in (0..).zip(&variables) {
            places[variable as usize] = place;
        }
        Self { variables, places }
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }
}

fn uncut_length(length: usize) -> usize {
    if length > LONGEST {
        uncut_length(length.div_ceil(LONGEST))
    } else {
        length
    }
}

/// Consecutive lines that fit in one buffer.
pub struct Band {
    /// Where the first line's result goes: its variable's place, or a piece's place behind the
    /// operand.
    pub first: usize,
    pub lines: usize,
    /// Where each slice starts, and one more. Then each entry's place in the operand.
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

pub struct Sliced {
    /// In the order in which they must be multiplied.
    pub pieces: Vec<Band>,
    pub lines: Vec<Band>,
    /// The operand's length, with the room for the pieces.
    pub operand: usize,
}

impl Sliced {
    /// A band has about `most` entries at most, and at least one slice.
    pub fn new(lists: &Lists, own: &Order, other: &Order, most: usize) -> Self {
        let entries = |&variable: &u32| lists.get(variable as usize).iter();
        let mut lines: Vec<Line> = (own.variables.iter())
            .map(|variable| {
                entries(variable)
                    .map(|entry| (other.places[entry.index()], entry.value))
                    .collect()
            })
            .collect();
        for line in &mut lines {
            line.sort_unstable_by_key(|entry| entry.0);
        }
        let mut pieces = Vec::new();
        let mut operand = other.len();
        while lines.iter().any(|line| line.len() > LONGEST) {
            let mut level = Vec::new();
            for line in lines.iter_mut().filter(|line| line.len() > LONGEST) {
                let first = operand + level.len();
                level.extend(line.chunks(LONGEST).map(<[_]>::to_vec));
                *line = (first..operand + level.len())
                    .map(|place| (place as u32, 1.0))
                    .collect();
            }
            pieces.extend(bands(&level, operand, most));
            operand += level.len();
        }
        Self {
            pieces,
            lines: bands(&lines, 0, most),
            operand,
        }
    }
}

fn bands(mut lines: &[Line], mut first: usize, most: usize) -> Vec<Band> {
    let mut bands = Vec::new();
    while !lines.is_empty() {
        let mut size = 1;
        let fitting = lines.chunks(SLICE).take_while(|slice| {
            size += 1 + SLICE * depth(slice);
            size <= most
        });
        let (taken, rest) = lines.split_at((fitting.count().max(1) * SLICE).min(lines.len()));
        bands.push(band(taken, first));
        lines = rest;
        first += taken.len();
    }
    bands
}

fn depth(slice: &[Line]) -> usize {
    slice.iter().map(Vec::len).max().unwrap_or(0)
}

fn band(lines: &[Line], first: usize) -> Band {
    let mut indices = vec![0];
    let mut places = Vec::new();
    let mut values = Vec::new();
    for slice in lines.chunks(SLICE) {
        for (entry, line) in
            (0..depth(slice)).flat_map(|entry| (0..SLICE).map(move |line| (entry, line)))
        {
            let &(place, value) = slice
                .get(line)
                .and_then(|line| line.get(entry))
                .unwrap_or(&(0, 0.0));
            places.push(place);
            values.push(value);
        }
        indices.push(values.len() as u32);
    }
    indices.extend(places);
    Band {
        first,
        lines: lines.len(),
        indices,
        values,
    }
}
