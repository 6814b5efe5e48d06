//! Lets the search branch on an ordered set as a whole (Beale and Tomlin, 1970).
//!
//! Of literals `z₁ … zₙ` at most one holds, and each shares a short row with the next, as the
//! segments of a piecewise linear function do. Ruling out one segment changes next to nothing, since
//! the relaxation takes its neighbour. So each running sum `z₁ + … + zₖ` gets a 0-1 variable, and a
//! branch on that rules out all of one side.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Frame, Known, Sum};
use longeron_model::{Index, IndexVec, Model, Rational, Row, RowId, VarId, Variable};
use rustc_hash::FxHashMap;

const MIN_MEMBERS: usize = 8;
/// The longest row that makes neighbours of two members.
const SHORT: usize = 4;
/// A running sum is stated over all of its members in a proof, so a long set gets one for every few.
const MAX_SUMS: usize = 300;

struct OrderedSet {
    row: RowId,
    /// The one that says that at most one holds.
    side: Side,
    /// That side's terms.
    terms: Vec<(VarId, Rational)>,
}

/// By two variables in order, a short row that has both.
type Neighbours = FxHashMap<(VarId, VarId), RowId>;

fn negations(terms: &[(VarId, Rational)]) -> Rational {
    Rational::from(terms.iter().filter(|term| term.1.is_negative()).count() as i64)
}

fn as_set(model: &Model, id: RowId, side: Side) -> Option<OrderedSet> {
    let row = &model.rows()[id];
    let limit = if side == Side::Upper {
        &row.upper
    } else {
        &row.lower
    };
    let is_literal = |(var, coefficient): &(VarId, Rational)| {
        model.variables[*var].is_binary() && coefficient.abs() == Rational::ONE
    };
    if row.terms.len() < MIN_MEMBERS || row.indicator.is_some() || !row.terms.iter().all(is_literal)
    {
        return None;
    }
    let AtMost { terms, limit } = AtMost::side(&row.terms, side, limit.as_ref()?);
    (limit + negations(&terms) == Rational::ONE).then_some(OrderedSet {
        row: id,
        side,
        terms,
    })
}

/// Pairs that some third variable needs one of, which two members of an assignment seldom are.
fn neighbours(model: &Model) -> Neighbours {
    let mut neighbours = Neighbours::default();
    for (id, row) in model
        .rows()
        .enumerate()
        .filter(|(_, row)| (3..=SHORT).contains(&row.terms.len()))
    {
        for (at, (first, _)) in row.terms.iter().enumerate() {
            neighbours.extend(
                row.terms[at + 1..]
                    .iter()
                    .map(|(second, _)| ((*first, *second), id)),
            );
        }
    }
    neighbours
}

/// Adds the variables, marks those that they make needless to branch on as `implied`, and says how
/// many sets there are.
pub fn add_running_sums(
    model: &mut Model,
    implied: &mut Vec<bool>,
    mut frame: Option<&mut Frame>,
) -> usize {
    let sides = model
        .rows()
        .ids()
        .flat_map(|id| Side::BOTH.map(|side| (id, side)));
    let sets: Vec<_> = sides
        .filter_map(|(id, side)| as_set(model, id, side))
        .collect();
    if sets.is_empty() {
        return 0;
    }
    let neighbours = neighbours(model);
    let mut is_member = IndexVec::filled(model.variables.len(), false);
    let mut count = 0;
    for set in sets {
        let links = set
            .terms
            .windows(2)
            .filter_map(|pair| neighbours.get(&(pair[0].0, pair[1].0)));
        let links: Vec<RowId> = links.copied().collect();
        if 10 * (links.len() + 1) < 9 * set.terms.len()
            || set.terms.iter().any(|term| is_member[term.0])
        {
            continue;
        }
        for (var, _) in &set.terms {
            is_member[*var] = true;
        }
        let stride = set.terms.len().div_ceil(MAX_SUMS);
        if stride == 1 {
            for (var, _) in links.iter().flat_map(|&link| &model.rows()[link].terms) {
                implied[var.index()] = true;
            }
        }
        set.add_sums(stride, model, frame.as_deref_mut());
        count += 1;
    }
    implied.resize(model.variables.len(), false);
    count
}

impl OrderedSet {
    /// A sum's variable is that of its terms, so it ranges from minus their negations to one more.
    fn add_sums(&self, stride: usize, model: &mut Model, frame: Option<&mut Frame>) {
        let ends: Vec<usize> = (stride..=self.terms.len()).step_by(stride).collect();
        let mut previous = None;
        for &end in &ends {
            let least = -negations(&self.terms[..end]);
            let sum = model.variables.push(Variable {
                upper: Some(&least + Rational::ONE),
                lower: Some(least),
                ..Variable::binary()
            });
            let mut terms = self.terms[end - stride..end].to_vec();
            terms.extend(
                previous
                    .replace(sum)
                    .map(|previous| (previous, Rational::ONE)),
            );
            terms.push((sum, -Rational::ONE));
            model.add_row(Row {
                terms,
                lower: Some(Rational::ZERO),
                upper: Some(Rational::ZERO),
                indicator: None,
                origin: None,
            });
        }
        if let Some(frame) = frame {
            self.derive(&ends, model, frame);
        }
    }

    /// The new rows are trivial, and the new bounds follow from the set's row and its members' bounds.
    fn derive(&self, ends: &[usize], model: &Model, frame: &mut Frame) {
        let forms: Vec<_> = ends.iter().map(|&end| self.terms[..end].to_vec()).collect();
        frame.extend(&forms, model.objectives[0].expression.terms.clone());
        let proof = &mut frame.proof();
        let steps = frame.steps_mut();
        let at_most_one = Known {
            claim: AtMost {
                terms: self.terms.clone(),
                limit: Rational::ONE - negations(&self.terms),
            },
            fact: steps.rows[self.row.index()][self.side as usize].into(),
        };
        for form in &forms {
            let least = -negations(form);
            let upper = Sum::new(AtMost::side(form, Side::Upper, &(&least + Rational::ONE)))
                .plus(&at_most_one);
            let lower = Sum::new(AtMost::side(form, Side::Lower, &least));
            let bounds = [upper, lower].map(|sum| {
                sum.with_bounds(|var, side| steps.bounds[var.index()][side as usize])
                    .derive(proof)
                    .fact
                    .step
            });
            steps.bounds.push(bounds);
        }
        let trivial = proof.tautology().fact.step;
        steps.rows.resize(model.rows().len(), [trivial; 2]);
    }
}
