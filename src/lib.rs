//! An exact, parallel solver for Integer Linear Programming Modulo Theories.
