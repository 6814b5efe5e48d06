//! Presolve for a model that is more than its rows: one with theories or strict inequalities.
//!
//! The variables that those depend on are held. For any values of them, the smaller model has a
//! solution just if the rows had one, and its best is as good. So a theory's verdicts and lemmas mean
//! the same in both, and as all variables keep their numbers, it need not know which is searched.

use longeron_kernel::saved::Knowledge;
use longeron_kernel::theory::Theory;
use longeron_model::Model;
use longeron_presolve::reductions::{self, Program};
use longeron_search::SearchInput;
use longeron_search::exchange::{Guidance, Recalled, Retained};
use longeron_techniques::{Parameters, Technique};

/// What the search of the smaller model takes over from that of the stated one.
#[derive(Clone, Copy)]
pub(crate) struct BeyondRows<'a> {
    stated: &'a Model,
    pub theories: &'a [&'a dyn Theory],
    recalled: Option<&'a Recalled>,
}

impl<'a> BeyondRows<'a> {
    /// `None` if rows are all there is.
    pub fn new(stated: &'a Model, theories: &'a [&'a dyn Theory]) -> Option<Self> {
        let has_more =
            stated.atoms().next().is_some() || stated.delta.is_some() || !theories.is_empty();
        has_more.then_some(Self {
            stated,
            theories,
            recalled: None,
        })
    }

    pub fn of(input: &SearchInput<'a>) -> Option<Self> {
        Some(Self {
            recalled: input.hints.recalled.as_ref(),
            ..Self::new(input.model, input.theories)?
        })
    }

    pub fn allowed(&self, parameters: Parameters) -> Parameters {
        // A restart would renumber the variables.
        let parameters = parameters.without_restarts();
        if self.theories.is_empty() {
            return parameters;
        }
        // Lemmas rest on the stated bounds, which a symmetry of the smaller model need not keep.
        parameters.without(&[Technique::Symmetry])
    }

    /// Gives the smaller model what the stated one has besides its rows.
    pub fn attach_to(&self, smaller: &mut Model) {
        assert_eq!(smaller.variables.len(), self.stated.variables.len());
        for atom in self.stated.atoms() {
            smaller.add_atom(atom);
        }
        smaller.delta = self.stated.delta;
    }

    /// The part of what earlier searches left that holds in the smaller model.
    pub fn recalled(&self) -> Option<Recalled> {
        let recalled = self.recalled?;
        Some(Recalled {
            knowledge: Knowledge {
                lemmas: recalled.knowledge.lemmas.clone(),
                ..Knowledge::default()
            },
            is_exhausted: false,
            guidance: without_basis(recalled.guidance.clone()),
        })
    }
}

pub(crate) fn hold_variables(input: &SearchInput, program: &mut Program) {
    let holders = input.verifier(input.options.stop).holders();
    program.hold(&holders.pinned(reductions::covers));
}

/// The part of what a search of the smaller model leaves that holds in the stated one.
pub(crate) fn lasting_part(retained: Retained) -> Retained {
    Retained {
        lemmas: retained.lemmas,
        knowledge: Knowledge::default(),
        guidance: without_basis(retained.guidance),
    }
}

fn without_basis(guidance: Guidance) -> Guidance {
    Guidance {
        basis: None,
        ..guidance
    }
}
