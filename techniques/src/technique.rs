//! The table of techniques. A line here gives a technique its switch and its line of statistics.
//!
//! A technique is anything that the solver is right without. Users' scripts hold these names, so
//! one that is removed goes to the list of retired names.

macro_rules! techniques {
    ($($variant:ident $name:literal $help:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Technique {
            $(#[doc = $help] $variant,)*
        }

        impl Technique {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn help(self) -> &'static str {
                match self {
                    $(Self::$variant => $help,)*
                }
            }
        }
    };
}

techniques! {
    Presolve "presolve" "Rewrite the model as a smaller one",
    TheoryPresolve "theory_presolve" "Presolve a model that has atoms, maps or strict inequalities too",
    DualFixing "dual_fixing" "Presolve: move a variable where no row or cost objects",
    TwinSwitches "twin_switches" "Presolve: merge 0-1 variables that switch on the same inequality",
    DualSubstitution "dual_substitution" "Presolve: make a 0-1 variable equal to the only one that holds it back",
    Substitution "substitution" "Presolve: eliminate variables by equations",
    StrictRows "strict_rows" "Presolve: round a strict inequality over integers",
    ImpliedIntegers "implied_integers" "Presolve: find reals that are whole anyway",
    WholePrecedences "whole_precedences" "Presolve: find sets of reals, such as start times, that can all be rounded",
    SubsetRows "subset_rows" "Presolve: compare a row with those that contain its variables",
    DominatedColumns "dominated_columns" "Presolve: fix a variable that another can replace",
    ContinuousBounds "continuous_bounds" "Presolve: give reals the bounds that rows imply",
    Components "components" "Presolve: solve independent parts one by one",
    Restarts "restarts" "Presolve again once the root has fixed enough integers",
    WarmRestarts "warm_restarts" "Begin the LP after a restart from the basis before it",
    Magnification "magnification" "At a restart with next to no gap, take the equations out of the objective",
    LatticeRestarts "lattice_restarts" "Start again in a new lattice basis when branching is lost",
    NewOrigin "new_origin" "Start again around the LP's optimum when integers are too large to branch on",
    Probing "probing" "Try both values of each 0-1 variable before the search",
    VariableUpperBounds "variable_upper_bounds" "Make a capacity depend on its being in use",
    Symmetry "symmetry" "Order variables that are interchangeable",
    DominatedRows "dominated_rows" "Tables: drop the rows that no optimum needs",
    TableExpansion "table_expansion" "Tables: give each row of a small table a 0-1 variable",

    GomoryCuts "gomory_cuts" "Mixed-integer rounding of rows of the simplex tableau",
    AggregationCuts "aggregation_cuts" "Mixed-integer rounding of sums of a few rows",
    CutShortening "cut_shortening" "Add equations to a rounded sum where that leaves it fewer terms",
    CutSets "cut_sets" "Demand of a set of nodes against the arcs that are open into it",
    CoverCuts "cover_cuts" "Lifted covers of knapsack rows",
    CliqueCuts "clique_cuts" "Sets of literals of which at most one holds",
    ImpliedBoundCuts "implied_bound_cuts" "Bounds that a literal implies",
    TheoryCuts "theory_cuts" "Theories' lemmas that cut off a fractional point",
    PeakRounding "peak_rounding" "Round the sums of integers that the objective is the largest of",
    NodeCuts "node_cuts" "Look for cuts below the root too",

    VolumeBound "volume_bound" "Packing: the hosts in use must have room for all items together",
    Configurations "configurations" "Packing: a bound and solutions from what one host can hold",

    SchedulingUtilisation "scheduling_utilisation" "Scheduling: a row for each host's load",
    SchedulingCliques "scheduling_cliques" "Scheduling: rows for tasks of which no two share a host",
    SchedulingWindows "scheduling_windows" "Scheduling: rows for the load within one period",
    SchedulingPropagation "scheduling_propagation" "Scheduling: examine partial allocations",
    TimetablePacking "timetable_packing" "Timetables: refute a host's tasks whatever their offsets",
    TimetableCycles "timetable_cycles" "Timetables: refute tasks that push each other around a cycle",

    Memory "memory" "Begin a search with what earlier ones of the same run have learned",
    LpRace "lp_race" "Solve a large root by presolve and a race of LP methods",
    LazyRows "lazy_rows" "With far more rows than variables, keep a count out of the LP until it is violated",
    StrongBranching "strong_branching" "Try a branch in the LP before choosing it",
    SetBranching "set_branching" "Branch on an ordered set as a whole, by running sums of its members",
    ConflictAnalysis "conflict_analysis" "Learn nogoods from the tree's conflicts",
    Cdcl "cdcl" "Search by conflict-driven clause learning beside the tree",
    CoreSearch "core_search" "CDCL: decide assumptions first, to learn which of them conflict",
    SubMip "sub_mip" "CDCL: give the general integers a search of their own",
    CubeTest "cube_test" "CDCL: round the centre of a large cube in the relaxation",

    WarmCompletion "warm_completion" "Find a solution's exact reals from the rows that are tight in the LP",
    Rounding "rounding" "Round the root's LP solution, with propagation",
    TheoryProposals "theory_proposals" "Complete the values that theories propose",
    Diving "diving" "Round one variable at a time and solve the LP again",
    EarlyDiving "early_diving" "Dive while the root is still being cut, on other workers if there are any",
    FeasibilityPump "feasibility_pump" "Alternate rounding with the nearest LP solution",
    FeasibilityJump "feasibility_jump" "Local search on the weighted violation of the rows",
    Lns "lns" "Large neighbourhood search: fix most integers and solve the rest",
    LocalSearch "local_search" "Move and swap the items of a map",
    DependentVariables "dependent_variables" "Local search: compute totals, flags, peaks and maxima from the items' places",
    ObviousStart "obvious_start" "Local search: begin with each item where it would rather be, if that holds",
    StrictAnnealing "strict_annealing" "Local search: under a cost of amounts, mostly refuse moves that break a row",
}
