//! The parameters for each kind of search, derived from the user's. A preset never switches a
//! technique on.

use crate::{Parameters, Technique};

impl Parameters {
    #[must_use]
    pub fn without(mut self, techniques: &[Technique]) -> Self {
        for &technique in techniques {
            self.switch(technique, false);
        }
        self
    }

    /// For a proof that has no redundancy rule, so that every step must keep all better solutions.
    #[must_use]
    pub fn for_linear_proof(self) -> Self {
        self.without(&[
            Technique::DualFixing,
            Technique::TwinSwitches,
            Technique::DualSubstitution,
            Technique::DominatedColumns,
            Technique::ImpliedIntegers,
            Technique::WholePrecedences,
            Technique::Symmetry,
            Technique::DominatedRows,
            Technique::TableExpansion,
        ])
    }

    /// For a search whose every step is about the model as it was given.
    #[must_use]
    pub fn for_direct_proof(self) -> Self {
        self.for_linear_proof()
            .without(&[Technique::Presolve, Technique::SubMip])
    }

    /// For a search inside another. It is one of many, so it spends less on its root and has no
    /// heuristic workers.
    #[must_use]
    pub fn for_sub_search(mut self) -> Self {
        self.presolve_work_divisor = self.presolve_work_divisor.max(20);
        self.probing_work_divisor = self.probing_work_divisor.max(8);
        self.root_cut_rounds = self.root_cut_rounds.min(3);
        self.root_cut_stalls = self.root_cut_stalls.min(2.0);
        self.strong_branching_budget = self.strong_branching_budget.min(500);
        self.cdcl_with_objective = false;
        self.fair_node_selection = false;
        self.without(&[
            Technique::LatticeRestarts,
            Technique::Symmetry,
            Technique::NodeCuts,
            Technique::VolumeBound,
            Technique::Configurations,
            Technique::LpRace,
            Technique::SubMip,
            Technique::FeasibilityPump,
            Technique::FeasibilityJump,
            Technique::Lns,
        ])
    }

    /// For a search under assumptions. All that it learns must hold for every solution, and it is
    /// one of many over the same rows.
    #[must_use]
    pub fn for_core_search(self) -> Self {
        self.for_sub_search().without_restarts().without(&[
            Technique::Presolve,
            Technique::Probing,
            Technique::DominatedRows,
            Technique::TableExpansion,
        ])
    }

    /// For a search that has no presolve to go back to.
    #[must_use]
    pub fn without_restarts(self) -> Self {
        self.without(&[Technique::Restarts, Technique::LatticeRestarts])
    }

    /// For a tree that may be infinite, so that every node must get its turn.
    #[must_use]
    pub fn for_unbounded_integers(mut self) -> Self {
        self.fair_node_selection = true;
        self.without_restarts().without(&[Technique::Symmetry])
    }
}
